"""Which policy to follow, in plain words, and what it brings."""
