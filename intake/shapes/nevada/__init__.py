"""Nevada charts: a row for each period's shipments, and a column for each period's returns."""

from .chart import read_nevada

__all__ = ["read_nevada"]
