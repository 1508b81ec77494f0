"""The Look-Ahead and Dual-Balancing policies, and the marginal costs that they weigh."""
