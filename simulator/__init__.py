"""The model and its two engines."""
