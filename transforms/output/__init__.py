"""From designs to tables."""
