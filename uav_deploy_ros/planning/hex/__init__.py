"""Planners that move the whole swarm from cell to cell, slot by slot, as the papers do.

A slot in flight has four parts. The swarm waits for the reports made since it last served, the
planner gives a cell for each UAV, a transit gets them there, and they hover for `planner.serve_s`.
`move_range` limits which sets of cells may follow one another, and the transit decides which UAV
takes which cell.
"""
