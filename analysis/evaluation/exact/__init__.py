"""Exact expectations under any policy."""
