"""The game: its rules and terms, what each player knows, and a batch of games in play."""
