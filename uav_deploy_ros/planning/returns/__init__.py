"""The ways home that vehicles hold, and fly by themselves when their link is gone."""
