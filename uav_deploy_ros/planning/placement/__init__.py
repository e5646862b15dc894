"""Placing UAVs off the grid."""
