"""Policies that the user writes with `@policy`."""
