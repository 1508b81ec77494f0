"""The dynamic program and the policy that follows it."""
