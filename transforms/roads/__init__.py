"""Roads: the km and hours between a study's nodes, from an extract of OpenStreetMap.

`ingest` only notes an extract, since the nodes are not known yet. Validation then asks `table` for the rows of
`distances` or `drive_hours`. Unless `cache` has the routes already, `routing` finds them in these steps:

1. Ways. `ways` streams the extract, and keeps the points of its roads and ferries. `tags` says what a truck may do on
   each of them, and how fast.
2. Links. `links` cuts the ways at their junctions, which leaves out the points that only give a road its shape.
3. Snapping. `snapping` picks the point at which each place joins the roads.
4. Quickest routes. `quickest` bypasses the junctions that offer little choice, and runs Dijkstra's algorithm from each
   place.

The result is a `routes.Routes`. It does not depend on the table's keys, so that it serves both tables. `table` applies
the keys, and names the nodes that are far from a road or cut off.
"""
