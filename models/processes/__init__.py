"""Repeated failures: expected claims by age and for a unit in service."""
