"""The hover points at which one relay UAV spends the least energy."""
