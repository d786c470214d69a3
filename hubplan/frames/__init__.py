"""A study that is made of DataFrames.

`folder` writes the frames as Parquet and the keys as a study.yaml, into a temporary folder. From there on it is a study
like any other, with the same checks and messages. `cells` converts a frame, and `keys` converts the keys.
"""
