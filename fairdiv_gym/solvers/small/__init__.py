"""Small games, solved exactly for any number of agents, with a certificate for each side."""
