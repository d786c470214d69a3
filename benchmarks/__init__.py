"""Measurements of speed, memory and solution quality. Run with `make bench`."""
