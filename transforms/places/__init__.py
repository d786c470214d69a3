"""Places: from the way in which a log names an end of a shipment to a point on the map, offline.

`locating.locate` takes the different `ends.End`s of a log. It tries the coordinates of each, then its code in a postal
code file (`postcodes`), and then its town in the `gazetteer`. `namesakes` decides between towns of one name, or leaves
the name open. Nothing here knows the nodes of a study: `transforms.validation.placing` goes on from the points.
"""
