"""What a plan brings: simulation, statistics, exact values, and the checks of one against another."""
