"""Lives and repair rates that depend on what is known of each unit."""
