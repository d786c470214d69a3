"""Shipment logs. Their rows, which may name customers, are summed as they stream by, and never kept."""
