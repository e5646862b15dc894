"""The `tours` planner: a route for each UAV, with relays only where a link needs one.

It plans in slots, in each of which a UAV flies to a neighbouring cell or stays. At each slot it
updates its map of the clients, improves all tours as if links were free (`search`), takes UAVs off
their tours where the next cells need relays (`goals`), and moves all one cell together (`step`).
"""
