"""Where a table's bytes come from: local paths, URLs and databases."""
