"""The built-in allocators. Name them by spec, such as "pace"; `fairdiv list` shows them all."""

from fairdiv_gym.agents import balancing, envy, guard, learned, minimax, oblivious, prices, rounding, welfare  # noqa: F401  (each registers its players)

__all__: list[str] = []
