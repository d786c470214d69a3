"""Findings about figures that are valid but unlikely. None of them changes a figure.

Most are warnings. A whole table in the wrong unit, or with one half filled with zeros, is an error.
`review.review` runs the checks: `places` on coordinates, `pairs` (with the statistics in `outliers`) on tables of
pairs, `units` on distances and drive times, and `totals` on sums.
"""
