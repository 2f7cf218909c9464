"""Valuation tables, from files and from Python. Rows are agents and columns are item types."""
