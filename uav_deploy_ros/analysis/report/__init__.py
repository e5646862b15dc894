"""A flight's figures as a page, JSON and CSV."""
