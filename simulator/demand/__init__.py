"""Demand processes."""
