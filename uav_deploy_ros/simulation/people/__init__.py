"""Simulated people, and the radio payloads that hear and serve them."""
