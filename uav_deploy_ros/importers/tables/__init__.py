"""What the rows of a table, or the points of a map, say: places, counts and times."""
