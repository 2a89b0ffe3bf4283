"""Prefect flows: the order of the steps."""

from .environment import quieten_prefect

quieten_prefect()  # before Prefect is imported, which is when its analytics would start

from .monthly import monthly_reserve  # noqa: E402

__all__ = ["monthly_reserve"]
