"""Improving on a base policy by simulating ahead from the current state."""
