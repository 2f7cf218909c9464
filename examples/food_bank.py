"""A food bank that allocates each donation as it arrives, across restarts. All its numbers are invented."""

from pathlib import Path

import numpy as np

import fairdiv_gym as fd

LEDGER = Path("runs/food-bank-in-pounds.json")
FAMILIES = {"Family centre": 600, "Soup kitchen": 250, "Night shelter": 60}  # whom each pantry feeds
HEAVIEST = 5000  # pounds. It may be generous, since `steady` does not depend on it
# The share of a donation that each pantry can use.
USABLE = {"produce": [0.8, 0.9, 0.3], "bread": [0.5, 0.7, 0.8], "baby formula": [1, 0, 0.1], "soap": [0.7, 0.1, 1]}


def open_ledger() -> fd.Game:
    """Nobody knows how many donations will come, so the game has no horizon."""
    if LEDGER.exists():
        return fd.Game.load(LEDGER)
    return fd.Game("steady", entitlements=FAMILIES, scale=HEAVIEST)


def one_day(arrivals: list[tuple[str, int]]) -> None:
    game = open_ledger()
    for donation, pounds in arrivals:
        pantry = game.offer(pounds * np.array(USABLE[donation]))
        game.save(LEDGER)  # before the van leaves, so that a crash loses nothing
        print(f"  {pounds} lb of {donation} goes to {pantry}")
    results = game.results()
    received = ", ".join(f"{pantry} {pounds:,.0f}" for pantry, pounds in zip(FAMILIES, results.utilities, strict=True))
    print(f"After {game.state.t} donations, the largest weighted envy is {results.envy:,.0f} lb.")
    print(f"Usable pounds so far: {received}.")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for _ in range(3):
        one_day([(str(rng.choice(list(USABLE))), int(rng.integers(20, 800))) for _ in range(4)])
