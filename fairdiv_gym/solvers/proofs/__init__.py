"""The certificates of a solved game, which can be checked, printed, stored and played."""
