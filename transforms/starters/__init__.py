"""New studies for the user to edit."""
