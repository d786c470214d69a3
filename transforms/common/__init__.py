"""What every stage uses: the tables' columns, findings, names and opening files."""
