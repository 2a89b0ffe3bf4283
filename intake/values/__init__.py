"""Dates, numbers and currencies, as people write them."""
