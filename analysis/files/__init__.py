"""Readers of tables and logs as labs have them."""

from analysis.files._results import HOURS, Columns, LifeTable, Paths, Series, UnitPath

__all__ = ["HOURS", "Columns", "LifeTable", "Paths", "Series", "UnitPath"]
