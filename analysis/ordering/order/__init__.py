"""What to order now, and what follows from it."""
