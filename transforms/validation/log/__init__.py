"""Shipment logs. Their rows, which may name customers, are never kept.

`demand.sum_log` takes a log through these steps:

1. Read. `reader` streams the files, and `filters` leaves out the unwanted rows. `figures`, `weights` and `days` read
   the cells of the others, once for each of their `distinct` texts, and `ends` numbers the origins and destinations.
   The rows go to a temporary file as numbers, because the later steps need to have seen the whole log.
2. Repeats. `repeats` drops the rows that `distinct` asks it to, or else warns of shipments that seem to count twice.
3. Place. `transforms.validation.placing` gives each end its node.
4. Sum. `sums` adds the rows up by pair and by day, and `period` picks the day to plan for.
"""
