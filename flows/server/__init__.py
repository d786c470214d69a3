"""The Prefect server that a run talks to."""
