"""The built-in allocators. Name them by spec, such as "pace"; `fairdiv list` shows them all."""

from fairdiv_gym.agents import (  # noqa: F401  (each registers its players)
    advised,
    balancing,
    envy,
    guard,
    learned,
    least_value,
    minimax,
    oblivious,
    prices,
    rounding,
    steady,
    welfare,
)

__all__: list[str] = []
