"""From sales and stock to today's order: for one item, for a shop, and replayed on the past."""
