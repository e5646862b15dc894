"""How long people with phones take. Android scans every 60 s, and a phone at rest every 180 s."""

SHORTEST_SCAN_S, LONGEST_SCAN_S = 60.0, 180.0
LONGEST_TYPING_S = 45.0
"""To read the page and write a sentence. It is our guess."""
USUAL_VISIT_S = LONGEST_SCAN_S + LONGEST_TYPING_S
WORTHWHILE_VISIT_S = SHORTEST_SCAN_S + LONGEST_TYPING_S
"""The first phones have written by then."""
