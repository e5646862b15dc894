"""The place of a mission: its airspace, cells, corridors and pads."""
