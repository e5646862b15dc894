"""Radio links: their loss, what the ground does to them, and who is joined by them."""
