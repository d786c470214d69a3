"""What a solve knows so far.

`domains.py` holds the choices that are still open, `rules.py` narrows them by constraint propagation, and
`incumbent.py` holds the best design and the best lower bound.
"""
