"""Warnings about figures that are valid but unlikely. None of them changes a figure."""
