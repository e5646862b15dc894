"""The state of the mission and of each UAV, and the commands that are on their way."""
