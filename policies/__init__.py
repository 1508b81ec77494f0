"""Ways to decide how much to order."""
