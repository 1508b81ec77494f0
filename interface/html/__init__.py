"""Documents as pages, and their plots as figures."""
