"""Simulated fleets as the models see them, set against their true cost."""
