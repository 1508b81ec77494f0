"""Filling in what a policy leaves out."""
