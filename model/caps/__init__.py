"""The caps on trucks and CO2, which tie all arcs together."""
