"""Today's order for every item of a shop."""
