"""What runs inside the process of another node."""
