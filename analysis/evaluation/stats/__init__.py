"""From the totals of a run to estimates with intervals."""
