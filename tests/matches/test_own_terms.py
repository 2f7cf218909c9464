"""A user's information or advice is copied for each game; and a live game knows what it has shown."""

import numpy as np
import pytest

import fairdiv_gym as fd
from fairdiv_gym.studies import Study, run_study


class Fading:
    """Noise that shrinks as items come."""

    def __init__(self):
        self.t = 0

    def __call__(self, values, rng):
        self.t += 1
        return np.clip(values + rng.normal(0, 1 / self.t, len(values)), 0, 1)


class Counting:
    """Advice that tells how often it has been asked."""

    calls = 0

    def __call__(self, values, rng):
        self.calls += 1
        return np.full(len(values), self.calls)


def test_a_game_is_the_same_however_many_are_played_beside_it():
    information = Fading()
    envies = [fd.play("pace", "food-bank", 3, 30, games, information=information).envy[0] for games in (1, 2, 5)]
    cells = run_study(Study({"a": "pace", "b": "pace"}, "food-bank", 3, 30, games=3, information=information), jobs=1)
    assert set(envies) == set(cells[cells.game == 0].envy) == {envies[0]}
    assert information.t == 0


def test_each_game_has_its_own_advice():
    assert (fd.play("pace", "identical", 2, 4, 5, record=True, advice=Counting()).advice == 1).all()


class Clock:
    t = 0

    def __call__(self, values, rng):
        self.t += 1
        return np.full(len(values), 1 / self.t)


def test_an_adversarys_questions_leave_no_notes():
    played = fd.play("pace", "planner", 2, 4, 2, record=True, information=Clock())
    assert played.seen[:, 0].tolist() == [[1, 1 / 2, 1 / 3, 1 / 4]] * 2


def test_a_live_game_suggests_copies_and_saves_with_the_informations_notes(tmp_path):
    game = fd.Game("pace", 2, information=Clock())
    game.offer([1, 1])
    game.suggest([1, 1])
    for each in (game.copy(), fd.Game.load(game.save(tmp_path / "game.json"), information=Clock()), game):
        each.offer([1, 1])
        assert each.state.item.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("term", ["information", "advice"])
def test_notes_that_all_games_would_share_are_refused_by_name(term):
    calls = []

    def shared(values, rng):
        calls.append(1)
        return np.full(len(values), 1 / len(calls))

    def only_logs(values, rng):
        calls.append(1)
        return np.ones(len(values))

    with pytest.raises(fd.PlayerError, match="keeps notes in calls in shared"):
        fd.play("pace", "identical", 2, 4, 3, **{term: shared})
    assert fd.play("pace", "identical", 2, 4, 3, **{term: only_logs}).envy.shape == (3,)


def test_own_advice_is_first_tried_on_items_of_the_games_kind():
    played = fd.play("potential", "rota", 2, 20, 2, record=True, advice=lambda values, rng: np.log(-values.sum(axis=1)))
    assert played.advice == pytest.approx(np.log(-played.values.sum(axis=2)))


@pytest.mark.parametrize("information", ["ranks", "noisy", "bandit:types=3", Fading()])
def test_state_with_is_the_state_that_the_allocator_then_gets(information):
    shown = []

    def spy(state):
        shown.append((state.item.tolist(), state.item_type, state.worth.tolist()))
        return 0

    game = fd.Game(spy, 2, 10, information=information)
    typed = {"item_type": 2} if information == "bandit:types=3" else {}
    game.offer([0.1, 0.9], **typed)
    state = game.state_with([0.9, 0.1], **typed)
    game.offer([0.9, 0.1], **typed)
    assert shown[-1] == (state.item.tolist(), state.item_type, state.worth.tolist())


def test_an_item_with_no_true_values_is_not_ranked_against(tmp_path):
    game = fd.Game("pace", 2, 10, information="ranks")
    for _ in range(5):
        game.offer(seen=[0.9, 0.9])
    game = fd.Game.load(game.save(tmp_path / "game.json"))
    game.offer([0.1, 0.1])
    assert game.state.item.tolist() == [0.5, 0.5]
    game.offer([0.05, 0.2])
    assert game.state.item.tolist() == [0.25, 0.75]


def test_a_loaded_game_knows_its_last_items_type(tmp_path):
    game = fd.Game("pace", 2, information="bandit:types=8")
    game.offer(item_type=5)
    assert fd.Game.load(game.save(tmp_path / "game.json")).state.item_type == 5


def test_a_number_of_types_below_the_tables_is_refused():
    with pytest.raises(fd.CannotPlayError, match="types=3, and the table has 8"):
        fd.play("pace", "food-bank", horizon=5, information="bandit:types=3")
