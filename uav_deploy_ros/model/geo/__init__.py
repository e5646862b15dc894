"""Places: the `map` frame, the grid of cells, and the ground's height."""
