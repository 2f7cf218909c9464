"""A match, and a batch of its games with the players seated."""
