"""Lifetime distributions and their fits."""
