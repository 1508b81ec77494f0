"""From a demand history to a demand model."""
