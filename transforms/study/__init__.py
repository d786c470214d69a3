"""study.yaml: its keys, and the scenarios that it describes."""
