import pytest

import fairdiv_gym as fd
from fairdiv_gym.matches.specs import cards


def test_list_shows_every_player(fairdiv):
    listed = fairdiv("list", "--json")
    assert [card["name"] for card in listed["adversaries"]] == [card.name for card in cards("adversary")]
    assert "epsilon=0.1" in fairdiv("list")


def test_bench_reports_what_play_gives_and_skips_what_cannot_play(fairdiv):
    report = fairdiv(
        "bench",
        "--allocator",
        "random",
        "--allocator",
        "quantile",
        "--adversary",
        "segments",
        "--horizon",
        50,
        "--seed",
        4,
        "--json",
    )
    played, skipped = report["rows"]
    envy = played.pop("metrics")["envy"]
    assert report["format"] == 1
    assert (
        played.items()
        >= {"allocator": "random", "adversary": "segments", "n_agents": 5, "horizon": 50, "games": 100}.items()
    )
    assert envy["low"] < envy["mean"] == pytest.approx(fd.play("random", "segments", 5, 50, seed=4).envy.mean())
    assert skipped["skipped"].startswith("quantile needs")
    assert "prior=TABLE" in skipped["skipped"]
    assert "metrics" not in skipped


def test_bench_ranks_every_allocator_on_real_valuations(fairdiv, household):
    table = fairdiv("bench", "--adversary", household, "--agents", 10, "--horizon", 1000, "--games", 10)
    assert all(card.name in table for card in cards("allocator"))
    assert table.index("potential ") < table.index("random ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--allocator", "pase"], "Did you mean 'pace'"),
        (["--horizn", "5"], "Did you mean --horizon"),
        (["--games", "0"], "number of games"),
        (["--adversary", "food-bank", "--agents", "9"], "has 5 agents"),
    ],
)
def test_bad_input_exits_with_two_and_one_message(fairdiv, arguments, message):
    assert message in fairdiv("bench", *arguments, status=2)
