"""Commands that study a scenario: compare, stress, frontier, sweep, solve, trace and the thesis's study."""
