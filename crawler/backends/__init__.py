"""Where neighbours come from."""
