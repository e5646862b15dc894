"""What the shapes of a map file are: the area, its zones and the base."""
