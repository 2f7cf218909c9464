"""The method of attack that learns by PPO."""
