"""`selfplay`: learn, attack, repeat."""
