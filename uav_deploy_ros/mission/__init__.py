"""The mission: its keys, its site, and its export to other programs."""
