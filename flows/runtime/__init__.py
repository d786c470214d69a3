"""What a flow runs on: solver processes, Dask clusters and a Prefect server."""
