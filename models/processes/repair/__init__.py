"""Processes in which a repair leaves a unit somewhere between as good as new and as bad as old."""

from .fitting import RepairFit, fit_process
from .kinds import KINDS
from .process import RepairProcess, repair_process

__all__ = ["KINDS", "RepairFit", "RepairProcess", "fit_process", "repair_process"]
