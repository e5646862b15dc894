"""Planners that move the whole swarm from cell to cell, slot by slot, as the papers do."""
