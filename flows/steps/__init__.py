"""The work that the tasks do, beyond what `transforms` and `model` do for them."""
