"""The adversary's seat, where the match's adversary offers items and an action picks one.

To find those items, it asks the allocator about a hundred questions a step. So a rule in Python plays compiled here, if
it can. As in `stress`, that form is held against the source: in trial games, and then in some of the games played.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from gymnasium import spaces

from fairdiv_gym.adversaries.non_adaptive import fixed_items
from fairdiv_gym.base.errors import FairDivError
from fairdiv_gym.base.notices import log
from fairdiv_gym.batches.asking_seats import AskingSeat
from fairdiv_gym.batches.match import Match
from fairdiv_gym.envs.core import Batch, Core, Options
from fairdiv_gym.envs.observations import CandidatesObserver
from fairdiv_gym.envs.rewards import Reward
from fairdiv_gym.game.compiled_seats import innermost
from fairdiv_gym.game.moves import as_indices
from fairdiv_gym.game.players import BuiltIn, name_of
from fairdiv_gym.matches.spot_checks import spot_check
from fairdiv_gym.networks.candidates import count_for
from fairdiv_gym.user_code.compiling import UsersAllocator
from fairdiv_gym.user_code.fingerprints import fingerprint


class CandidatesCore(Core):
    opposite = "allocator"

    def __init__(self, match: Match, count: int, reward: Reward, may_compile: bool = True) -> None:
        self._may_compile = may_compile
        self._as_given = match
        self._compiled_from: str | None = None  # the rule's fingerprint, while it plays compiled
        self._finished = 0  # games of the first slot
        self._shown: list[np.ndarray] = []  # that slot's items, in a game that will be checked
        super().__init__(match, count, CandidatesObserver(match.terms), reward)
        self.action_space = spaces.Discrete(count_for(match.terms.n_agents))

    def _batch_of(self, match: Match) -> Batch:
        batch = super()._batch_of(match)  # with every check on the rule as it is written
        rule = match.allocator
        self._as_given = match
        self._compiled_from = None
        self._finished = 0
        if not self._may_compile or isinstance(rule, BuiltIn) or not hasattr(rule, "allocate"):
            return batch
        try:
            batch = super()._batch_of(replace(match, allocator=UsersAllocator(rule)))  # type: ignore[arg-type]
        except FairDivError as error:
            self._say_that_it_is_slow(error)
            return batch
        self._compiled_from = fingerprint(rule, in_this_process=True)
        return batch

    def _say_that_it_is_slow(self, error: FairDivError) -> None:
        cause = str(error).rpartition("\n")[0] or str(error)
        name = name_of(self._as_given.allocator)
        log.warning(f"{cause}\nSo {name} is asked in Python, and this env is about a hundred times as slow.")

    def reset(self, seed: object = None, options: Options | Sequence[Options] = None) -> np.ndarray:
        """A rule that has been changed since is compiled as it now stands."""
        if self._compiled_from and self._compiled_from != fingerprint(self._as_given.allocator, in_this_process=True):
            self._next = self._batch_of(self._as_given)
        self._shown = []
        return super().reset(seed, options)

    def _winners(self, actions: object, batch: tuple[int, ...]) -> np.ndarray:
        picks = as_indices(actions, batch, count_for(self.games.n_agents), "a candidate")
        cast(AskingSeat, innermost(self.games.seats["adversary"])).show_picks(self.games, picks)
        if self._compiled_from and self.games is self._next.games:
            self._watch()
        return self.games.choose()

    def _watch(self) -> None:
        """Replays games 1, 2, 4, 8, … of the first slot in Python. After a difference, later games are not compiled."""
        games = self.games
        if (self._finished + 1).bit_count() == 1:
            self._shown.append(games.memory["item"][0].copy())
        if games.t + 1 < games.horizon:
            return
        self._finished += 1
        if not self._shown:
            return
        replayed = Match.under(games.terms, games.match.allocator, fixed_items(np.array(self._shown)))
        try:
            spot_check(replayed, int(games.seeds[0]), range(games.numbers[0], games.numbers[0] + 1), games.horizon)
        except FairDivError as error:
            self._say_that_it_is_slow(error)
            self._compiled_from = None
            self._next = super()._batch_of(self._as_given)
