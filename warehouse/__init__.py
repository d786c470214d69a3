"""Stored runs: publishing them as Parquet, and querying them with DuckDB."""
