"""Cents, the time value of money, and why a reserve moved."""
