"""What a solve knows so far: the options still open, and the best design and bound."""
