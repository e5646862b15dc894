"""Missions on the hex grid, where a planner chooses the cells of each slot."""
