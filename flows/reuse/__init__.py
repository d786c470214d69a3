"""What is solved already."""
