"""Two or more lifetimes together: age and usage, or components that share shocks."""
