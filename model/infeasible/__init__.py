"""Why a scenario has no design, and what would give it one.

`sites` and `arithmetic` find the reasons that need no solver. `elastic` finds the layout that breaks the limits least,
and `message` turns the violations of such a layout into advice.
"""
