"""The two-agent game on the grid 0, 1/K, …, 1, solved exactly. Its payoff is envy + w × waste.

A state is (a, b): agent 0's envy of agent 1 and the reverse, in whole grid units, so ties are exact.
An item (x, y) leads to (a − x, b + y) if agent 0 gets it, and to (a + x, b − y) if agent 1 does.
"""
