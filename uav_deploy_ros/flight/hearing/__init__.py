"""What the radio payloads report, merged for the planner."""
