"""Measures: functions of a game's `values` (n, T) and `owners` (T,), computed only when they are asked for."""
