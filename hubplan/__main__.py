import os
import sys

# `python -m` puts the current folder first, where a user's own model.py would hide ours.
sys.path.sort(key=lambda entry: entry in ("", os.getcwd()))  # noqa: PTH109

from hubplan.cli import main

main()
