"""People's messages on the ground page, with a flight or without one."""
