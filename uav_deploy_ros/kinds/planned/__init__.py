"""What the kinds that fly a saved plan have in common."""
