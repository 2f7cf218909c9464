"""A long run: its folder, its log, and resuming it."""
