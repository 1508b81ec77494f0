"""Policies that plan on one thing and meet another."""
