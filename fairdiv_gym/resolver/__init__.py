"""From what a user passed, the adversary and a table, to one `Terms`."""
