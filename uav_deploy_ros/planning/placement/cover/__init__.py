"""The fewest UAVs that cover every user, and their redeployment."""
