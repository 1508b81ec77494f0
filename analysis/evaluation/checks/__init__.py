"""Cross-checks: one view of the model set against another."""
