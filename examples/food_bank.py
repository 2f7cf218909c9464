"""A food bank that allocates each donation as it arrives, across restarts. All its numbers are invented.

Not every pantry can take every donation. One has no freezer, one is closed on some days, a store can be full, and a
pantry can join or leave. All of those are one thing to the game: who is eligible for this item.
"""

from pathlib import Path

import numpy as np

import fairdiv_gym as fd

LEDGER = Path("runs/food-bank-with-stores.json")
# Whom each pantry feeds. A game's agents are fixed, so a pantry that will join later is named from the start.
FAMILIES = {"Family centre": 600, "Soup kitchen": 250, "Night shelter": 60, "School pantry": 120}
HEAVIEST = 5000  # pounds. It may be generous, since `steady` does not depend on it
# The share of a donation that each pantry can use. The night shelter has no freezer, and a 0 says so.
USABLE = {
    "produce": [0.8, 0.9, 0.3, 0.6],
    "bread": [0.5, 0.7, 0.8, 0.9],
    "frozen food": [0.9, 1, 0, 0.4],
    "soap": [0.7, 0.1, 1, 0.2],
}
ROOM = {"Family centre": 700, "Soup kitchen": 700, "Night shelter": 300, "School pantry": 400}  # pounds a day
OPEN_DAYS = {
    "Family centre": {1, 2, 3, 4},
    "Soup kitchen": {1, 3, 4},  # it is closed on day 2
    "Night shelter": {1, 2, 3},  # it leaves after day 3
    "School pantry": {3, 4},  # it joins on day 3
}


def open_ledger() -> fd.Game:
    """Nobody knows how many donations will come, so the game has no horizon."""
    if LEDGER.exists():
        return fd.Game.load(LEDGER)
    return fd.Game("steady", entitlements=FAMILIES, scale=HEAVIEST, eligibility=True)


def one_day(day: int, arrivals: list[tuple[str, int]]) -> None:
    game = open_ledger()
    room = {pantry: ROOM[pantry] for pantry in FAMILIES if day in OPEN_DAYS[pantry]}
    print(f"Day {day}:")
    for donation, pounds in arrivals:
        with_room = [pantry for pantry, free in room.items() if free >= pounds]
        pantry = game.offer(pounds * np.array(USABLE[donation]), eligible=with_room)
        game.save(LEDGER)  # before the van leaves, so that a crash loses nothing
        if pantry is None:
            print(f"  {pounds} lb of {donation} is declined, since no pantry can take it")
        else:
            room[pantry] -= pounds
            print(f"  {pounds} lb of {donation} goes to {pantry}")
    results = game.results()
    received = ", ".join(f"{pantry} {pounds:,.0f}" for pantry, pounds in zip(FAMILIES, results.utilities, strict=True))
    print(f"After {game.state.t} donations, the largest weighted envy is {results.envy:,.0f} lb.")
    print(f"Usable pounds so far: {received}. Donations declined: {results.discarded:.0f}.")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for day in (1, 2, 3, 4):
        one_day(day, [(str(rng.choice(list(USABLE))), int(rng.integers(20, 500))) for _ in range(5)])
