"""hubplan's Prefect flows. Start with `refresh.py`, the flow of `hubplan run`, and `tasks.py`, its steps.

Importing this package does not import Prefect.
"""

import os

# Prefect reads these as it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
