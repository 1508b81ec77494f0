"""Replaying policies on demand that really happened."""
