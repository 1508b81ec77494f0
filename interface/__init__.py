"""A simulator and exact solver for stock that expires."""
