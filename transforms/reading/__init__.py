"""From files as people save them to columns of text, each cell traceable to its place."""
