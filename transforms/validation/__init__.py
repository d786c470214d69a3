"""Validation: from the text in the schema `raw` to typed, checked tables in the schema `clean`.

`validate.validate` takes the tables in turn, starting with those that name what the others refer to. Each table goes
through these steps as a `Rows`, which can trace every cell to its file:

1. Sum. If demand is a shipment log, `log` streams its files and sums them by pair, which gives the raw table.
   For an extract of OpenStreetMap, `transforms.roads` gives it.
2. Printed totals. `quality.totals` holds the rows against the totals that the file prints.
3. Places. `places` names the origins and destinations that are given by position or by a router's coordinates.
4. Corrections. `corrections` changes the cells that the study's own table of corrections names.
5. Zones. `zones` turns the postcodes in demand into nodes, and adds up the rows that then share a pair.
   Under the block `places:`, `placing` also finds the nearest nodes, and `unplaced` reports on that.
6. Clean. `cleaning` has `parsing` turn text into numbers and proper names, and `checks` apply the Pandera schema.
   `naming` collects the names of nodes and commodities, for the tables that follow. `periods` brings the hubs' figures
   to the study's period.

Then the tables are held against one another:

7. Population. `population` joins an office's areas to the nodes.
8. Completeness. `completeness`, with `vehicles` and `baseline`, checks that nothing is missing.
9. Scenarios. `scenario_checks` checks that each scenario's nodes exist, and that its rules have their data.
10. Quality. If there is no error so far, `quality` looks for figures that are valid but unlikely.

The tables are then stored in `clean`, and `transforms.deriving` goes on from there.

An error does not stop these steps, so that the user sees all errors at once. Checks that rest on a faulty table are
passed over, so that one fault gives one message.
"""
