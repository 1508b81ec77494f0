"""A proved lower bound on the cost of every policy, at any size."""
