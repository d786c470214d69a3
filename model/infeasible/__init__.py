"""Why a scenario has no design, and what would give it one."""
