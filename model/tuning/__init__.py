"""The tuning constants of the solver, in one parameter object for each part. None of them affects validity."""
