"""Scenario files, bundled examples and the readers of users' tables."""
