"""The frozen data of a problem and of its answer.

`parameters.py` has what a scenario may set, `instance.py` the dataset and the instance, `design.py` what a solver
returns, and `job.py` one solve as it is sent to another process.
"""
