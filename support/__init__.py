"""What every layer needs, and what knows nothing of stock: errors, limits, files and compiling."""
