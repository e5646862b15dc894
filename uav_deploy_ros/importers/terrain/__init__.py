"""Elevation files."""
