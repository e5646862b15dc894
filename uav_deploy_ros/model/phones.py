"""How long people with phones take. Android scans every 60 s, and a phone at rest every 180 s."""

SHORTEST_SCAN_S, LONGEST_SCAN_S = 60.0, 180.0
LONGEST_TYPING_S = 45.0
"""To read the page and write a sentence. It is our guess."""
USUAL_VISIT_S = LONGEST_SCAN_S + LONGEST_TYPING_S
WORTHWHILE_VISIT_S = SHORTEST_SCAN_S + LONGEST_TYPING_S
"""The first phones have written by then."""
HELD_AT_M = 1.5
EARSHOT_DB = 10.0
"""A phone's probe is surely heard with this much more loss than a page is surely served with.
That is 170 m by default. Drones have heard phones from 147 m behind obstacles, and 299 m in sight.
"""
WHOLE_SEARCH = 0.99
"""With this share of its cells searched, an area counts as searched."""
