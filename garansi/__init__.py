"""Monthly warranty reserves from repair logs."""
