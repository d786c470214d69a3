"""From raw tables to clean ones."""
