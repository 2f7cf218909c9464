"""The game: its rules, its terms, and what each seat sees."""
