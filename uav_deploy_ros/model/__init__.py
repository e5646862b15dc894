"""Hex grid, geodesy, `World`, `Performance`, and the values that the layers exchange."""
