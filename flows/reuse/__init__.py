"""What earlier runs have to give: answers that still hold, networks, and inputs to compare with."""
