"""A food bank that allocates each donation as it arrives, across restarts. All its numbers are invented."""

from pathlib import Path

import numpy as np

import fairdiv_gym as fd

LEDGER = Path("runs/food-bank.json")
FAMILIES = {"Family centre": 600, "Soup kitchen": 250, "Night shelter": 60}  # whom each pantry feeds
DONATIONS = {"produce": [0.8, 0.9, 0.3], "bread": [0.5, 0.7, 0.8], "baby formula": [1, 0, 0.1], "soap": [0.7, 0.1, 1]}


def one_day(arrivals: list[str]) -> None:
    """Nobody knows how many donations will come, so the game has no horizon."""
    game = fd.Game.load(LEDGER) if LEDGER.exists() else fd.Game("potential", entitlements=FAMILIES)
    for donation in arrivals:
        pantry = game.offer(DONATIONS[donation])
        game.save(LEDGER)  # before the van leaves, so that a crash loses nothing
        print(f"  {donation} goes to {pantry}")
    print(f"After {game.state.t} donations, the largest weighted envy is {game.results().envy:.2f}.")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for _ in range(3):
        one_day(rng.choice(list(DONATIONS), 4).tolist())
