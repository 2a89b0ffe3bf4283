"""Stored runs, re-performed and compared."""
