import json
from pathlib import Path

import pytest


def test_solve_saves_a_worst_game_that_replays(fairdiv):
    solved = fairdiv("solve", "--horizon", 20, "--allocator", "greedy-envy", "--json")
    assert (solved["value"], solved["optimal"]) == (6.25, 2.25)
    replayed = fairdiv("replay", solved["instance"], "--json")
    assert replayed["metrics"]["envy"] == replayed["envy"][-1] == 6.25
    other = fairdiv("replay", solved["instance"], "--allocator", "minimax", "--json")
    assert other["values"] == replayed["values"]
    assert other["metrics"]["envy"] <= 2.25
    assert "Envy 6.25" in fairdiv("replay", solved["instance"])
    assert "envy 3.25" in fairdiv("solve")


GAME = {
    "kind": "saved game",
    "format": 1,
    "allocator": "a",
    "adversary": "b",
    "values": [[1, 0.5], [0, 1]],
    "owners": [1, 1],
}


def test_a_game_of_format_one_opens(fairdiv):
    Path("g.json").write_text(json.dumps(GAME), "utf-16")
    assert fairdiv("replay", "g.json", "--json")["envy"] == [1, 1.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "Upgrade"),
        ({"format": 4}, "lacks the entry 'terms'"),
        ({"kind": "study"}, "not a fairdiv-gym saved game"),
        ({"owners": [1, 2]}, "item 1 has 2, which is not an agent"),
        ({"values": {}}, "matrix"),
    ],
)
def test_a_bad_game_is_refused_by_name(fairdiv, change, message):
    Path("g.json").write_text(json.dumps(GAME | change))
    error = fairdiv("replay", "g.json", status=2)
    assert "g.json" in error
    assert message in error


def test_reproduce_exits_with_one_if_a_claim_fails(fairdiv):
    assert "1 of 1 claims hold" in fairdiv("reproduce", "--only", "proposition-1")
    assert not fairdiv("reproduce", "--only", "proposition-1", "--swap", "utilitarian=random", "--json", status=1)[
        "claims"
    ][0]["holds"]


def test_frontier_places_the_allocators(fairdiv):
    placed = fairdiv("frontier", "--horizon", 300, "--games", 5, "--json")["allocators"]
    assert placed["utilitarian"]["alpha"] == pytest.approx(1)
    assert all(place["welfare"]["mean"] <= place["frontier"] + 1e-7 for place in placed.values())
    assert "Use a horizon of 99" in fairdiv("frontier", "--horizon", 100, status=2)
