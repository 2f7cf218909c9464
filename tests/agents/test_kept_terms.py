"""The faster form of `potential`, held to the plain one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.agents.envy import Potential, potential
from fairdiv_gym.game.players import Setup
from fairdiv_gym.lookahead.potentials import potential_memory


class Plain(Potential):
    def setup(self, terms):
        s = self.steepness(terms.n_agents, terms.horizon)
        return Setup(potential, {"s": s}, scratch=potential_memory(terms.n_agents))


@settings(max_examples=60)
@given(
    st.integers(2, 19),
    st.sampled_from([None, 1e-6, 1, 5]),
    st.sampled_from(["identical", "identical:values=[0,1]", "identical:values=[0,1e-200,0.5]", "segments", "planner"]),
    st.integers(0, 10**6),
)
def test_both_forms_play_the_same_games(n, s, adversary, seed):
    size = (min(n, 4), 30) if adversary == "planner" else (n, 300)
    fast, plain = (fd.play(rule(s), adversary, *size, 3, seed, record=True) for rule in (Potential, Plain))
    assert np.array_equal(fast.owners, plain.owners)
