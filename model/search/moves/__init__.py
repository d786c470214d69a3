"""How a layout changes: small moves that are priced exactly, and kicks that are not."""
