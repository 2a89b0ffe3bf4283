"""Simulated fleets, whose true future is known."""
