"""Relays that stand wherever their links are, and linked ways past them.

One rule keeps every link: a UAV moves only while nobody needs it as a relay, and only where a
standing relay or the base has it in reach. Moves are planned one after another by that rule, and
flown at the same time as far as they do not depend on each other.
"""
