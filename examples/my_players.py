"""Players of your own. Try: fairdiv bench --allocator examples/my_players.py:MostEnvious --games 10"""

import numpy as np

import fairdiv_gym as fd


class MostEnvious(fd.Allocator):
    """Each agent bids their value, plus a bonus for the envy that they feel."""

    def __init__(self, bonus: float = 0.5) -> None:
        self.bonus = bonus

    def allocate(self, state: fd.State) -> int:
        bids = state.item + self.bonus * state.envy.max(axis=1)
        return int(bids.round(9).argmax())  # rounded, so that the last digit of a sum breaks no tie


class Taunt(fd.Adversary):
    """The richest agent wants the item badly, and all the others a little."""

    def next_item(self, state: fd.State) -> np.ndarray:
        item = state.rng.uniform(0.2, 0.6, state.n_agents)
        item[state.utilities.argmax()] = 1
        return item


if __name__ == "__main__":
    fd.check_allocator(MostEnvious())
    fd.check_adversary(Taunt())
    results = fd.play(MostEnvious(), Taunt(), n_agents=4, horizon=200, games=20)
    print(f"envy {results.envy.mean():.2f}, welfare {results.welfare.mean():.1%}")
