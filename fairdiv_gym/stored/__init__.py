"""Games and attacks as files, and the page that steps through a game."""
