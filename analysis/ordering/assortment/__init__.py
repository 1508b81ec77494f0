"""Every item of a shop: read once, fitted together, and each ordered for by the policy that suits its shelf."""
