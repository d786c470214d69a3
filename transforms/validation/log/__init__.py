"""Shipment logs. Their rows, which may name customers, are summed as they stream by, and never kept.

`demand.sum_log` feeds each batch to `sums.LogSums`, which leaves out the unwanted rows and adds up the others. It reads
their numbers with `figures` and their dates with `days`, and both work once for each of the `distinct` texts.
"""
