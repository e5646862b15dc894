"""The logic of the planner node: the swarm from preflight to landing."""
