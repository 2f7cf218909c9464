"""Valuation tables, from files and from Python. Rows are agents and columns are item types."""

from fairdiv_gym.tables.reading import as_table, read_table

__all__ = ["as_table", "read_table"]
