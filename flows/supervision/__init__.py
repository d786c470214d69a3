"""What surrounds every run: its lock, its time-out, its record in `attempts`, and its notifications."""
