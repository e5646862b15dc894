"""Readers of the files that crews bring. `inputs.py` folds them into a mission."""
