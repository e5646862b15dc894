"""Whole missions in one process: the shipped logic on embedded vehicles, judged by the truth."""
