"""The game: its rules, what each player knows, what they play for, and a batch of games in play."""
