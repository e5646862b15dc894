"""What the swarm does: its rules, its work, its ways home, and the operator's commands."""
