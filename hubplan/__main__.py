import os
import sys

from hubplan.cli import main

# `python -m` puts the current folder first, where a user's own model.py would hide ours.
sys.path.sort(key=lambda entry: entry in ("", os.getcwd()))  # noqa: PTH109
main()
