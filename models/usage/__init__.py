"""Reserves and prices where usage limits the cover, or where a claim is a refund."""
