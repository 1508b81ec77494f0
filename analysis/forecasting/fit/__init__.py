"""The `fit` command: from a history to a scenario."""
