"""Waste against fill rate: every policy tuned to each of several fill rates."""
