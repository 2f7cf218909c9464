"""Small games, solved exactly for any number of agents, with proofs that can be printed, stored and checked."""
