"""Tables of life data: times, how each is censored, and how many units share it."""

from .lives import LifeTable, read_life_table

__all__ = ["LifeTable", "read_life_table"]
