"""The PPO adversary; and `stress`, which joins it to the methods that need no torch."""
