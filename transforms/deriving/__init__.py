"""From clean tables to an instance."""
