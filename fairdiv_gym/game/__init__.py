"""The rules of the game, its compiled loop, and the two seats."""
