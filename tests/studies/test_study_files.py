import hashlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.studies import Study, standard_suite

TEXT = """name = "Café"
allocators = ["pace", "random"]
adversaries = ["segments", "t.csv"]
agents = 2
horizons = [10, 20]
games = 3

[[scenario]]
id = "extra"
adversary = "staircase"
horizon = 5
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "t.csv").write_text("1,0.5\n0.5,1\n")

    def read(content):
        (tmp_path / "s.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return Study.from_file(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_study_reads_the_same_however_it_was_saved(read, encoding, line_end):
    study = read(TEXT.replace("\n", line_end).encode(encoding))
    assert (study.name, list(study.allocators)) == ("Café", ["pace", "random"])
    assert [(each.adversary, each.model, each.n_agents, each.horizon, each.games) for each in study.scenarios] == [
        ("segments", 4, 2, 10, 3),
        ("segments", 4, 2, 20, 3),
        ("t.csv", 3, 2, 10, 3),
        ("t.csv", 3, 2, 20, 3),
        ("staircase", 5, 5, 5, 3),
    ]


def test_a_study_spells_itself_out(read):
    study = read(TEXT.replace('["pace", "random"]', """{ "my \\"pace\\"" = "pace" }"""))
    again = read(study.as_toml())
    assert (again.scenarios, list(again.allocators)) == (study.scenarios, ['my "pace"'])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("allocators", "alocators", "Did you mean 'allocators'"),
        ("games", "Games", "Did you mean 'games'"),
        ("horizon =", "horizn =", "Did you mean 'horizon'"),
        ("adversary =", "adversery =", "Did you mean 'adversary'"),
        ("games = 3", 'games = "3"', "games must be a whole number"),
        ("agents = 2", "agents = 2.5", "agents must be a whole number"),
        ("agents = 2", "agents = 3", "t.csv: The table has 2 agents"),
        ("agents = 2", "sizes = [[2, 5]]", "one or the other"),
        ('"pace"', "7", "allocators holds 7"),
        ('"pace"', '"pase"', "Did you mean 'pace'"),
        ('"pace"', '"random"', "appears twice"),
        ('"pace"', "“pace”", "line 2.*\n.*straight quotes"),
        ("games = 3", "format = 2", "Upgrade"),
    ],
)
def test_faults_are_named_before_any_work(read, old, new, message):
    with pytest.raises(fd.InputError, match=f"(?s)s.toml.*{message}"):
        read(TEXT.replace(old, new))


VALUES = st.sampled_from(
    [
        "1",
        "-1",
        "2.5",
        "true",
        '""',
        '"pace"',
        '"segments"',
        "[]",
        "[2]",
        "[[2, 3]]",
        '[["a"]]',
        "{}",
        "{a = 1}",
        "[{}]",
        '[{adversary = "segments", id = 1}]',
        "2020-01-01",
        "nan",
    ]
)
KEYS = st.sampled_from(
    ["allocators", "adversaries", "agents", "horizons", "sizes", "games", "seed", "name", "scenario", "format"]
)
FILES = st.dictionaries(KEYS, VALUES, max_size=3).map(
    lambda keys: "\n".join(f"{k} = {v}" for k, v in ({"adversaries": '"segments"'} | keys).items())
)


@given(st.binary(max_size=50) | FILES)
@settings(max_examples=600)
def test_any_bytes_give_a_study_or_our_error(read, content):
    try:
        study = read(content)
    except fd.InputError:
        return
    assert study.scenarios
    assert study.allocators


def test_version_one_of_the_suite_never_changes():
    suite = standard_suite()
    assert {scenario.model for scenario in suite.scenarios} == {1, 2, 3, 4, 5}
    assert hashlib.sha256(repr((suite.seed, suite.scenarios)).encode()).hexdigest()[:12] == "ec093827735e"
