"""What the swarm does: its rules, its work, its ways home, and the operator's commands.

On level ground all UAVs make straight for their pads at once, where that keeps the links, and those
nearer to theirs have the right of way. Otherwise they come in from the tip of each chain. A relay
that leaves while the others work on is first stood in for, or else its dependants come in.
"""
