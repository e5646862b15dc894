"""What a mission will do, worked out before it flies: for `check` and `export`."""
