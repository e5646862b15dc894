"""Crewed aircraft: hearing them, placing them, and how far the swarm must keep below them."""
