"""Commands that study a scenario: compare, stress, frontier, what-if, sweep, solve, trace and the thesis's study."""
