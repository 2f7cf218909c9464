"""Fairness and efficiency, of finished games and of allocations made anywhere."""
