"""Files to validated tables to matrices, and designs back to tables."""
