"""From a history to a demand: `fit` for one item, and `pooling` for the items of a shop."""
