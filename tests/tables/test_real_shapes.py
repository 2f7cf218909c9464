"""Files as people really have them. All are invented."""

import gzip
import json
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import torch

import fairdiv_gym as fd
from fairdiv_gym.market import equilibrium
from tests.tables.test_reading import npy, workbook

RIGHT = [[5, 2], [1, 4]]
LOG = [("Ann", "tea", 5), ("Ann", "jam", 2), ("Bob", "tea", 1), ("Bob", "jam", 4)]


def lines(template):
    return "".join(template.format(*row) + "\n" for row in LOG)


def following_advice(content, folder):
    """The table, and how many refusals it took."""
    path = folder / "t"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    spec = str(path)
    for refusals in range(4):
        try:
            return fd.read_table(spec), refusals
        except fd.InputError as error:
            spec = re.search(rf"{re.escape(str(path))}:\w+=\S+", str(error).split("\n")[-1])[0].rstrip(";,.")
    raise AssertionError(spec)


READ_AT_ONCE = {
    "bids": "Bidder ID,Paper,Bid,comment\n" + lines("{},{},{},fine"),
    "by time": "user,item,rating,date\n"
    "Ann,jam,2,2026-02-01\n"
    "Ann,tea,5,2026-01-09\nBob,tea,1,2026-03-01\nBob,jam,4,2026-03-02\n",
    "a form": "Timestamp,Your name,tea,jam\n3/5/2026 9:01:02,Ann,5,2\n3/5/2026 9:07:40,Bob,1,4\n",
    "R": '"","who","tea","jam"\n"1","Ann",5,2\n"2","Bob",1,4\n',
    "units": "who,tea,jam\n,(kg),(jars)\nAnn,5,2\nBob,1,4\n",
    "dashes for units": "who,tea,jam\n,-,-\nAnn,5,2\nBob,1,4\n",
    "grouped times": "user,item,rating,time\n" + lines('{},{},{},"900,000,001"'),
    "labelled units": "who,tea,jam\nunit,bags,jars\nAnn,5,2\nBob,1,4\n",
    "a survey's three headers": 'ResponseId,Q1,Q2\nID,Tea?,Jam?\n"{""ImportId"":""a""}","{""ImportId"":""b""}",'
    '"{""ImportId"":""c""}"\nR_a,5,2\nR_b,1,4\n',
    "a pivot table": ",score,score\nitem,tea,jam\nwho,,\nAnn,5,2\nBob,1,4\n",
    "Spliddit": "2 2\n\n5 2\n1 4\n\n1 1\n",
    "names beside": json.dumps({"agents": ["Ann", "Bob"], "items": ["tea", "jam"], "valuations": RIGHT}),
    "notes first": workbook([["Collected in", 2026]], [["who", "tea", "jam"], ["Ann", 5, 2], ["Bob", 1, 4]]),
}
ASKED_ABOUT = {
    "no header": lines("{}\t{}\t{}"),
    "ids and times": "7 31 5 900000001\n7 12 2 900000002\n3 31 1 900000003\n3 12 4 900000004\n",
    "double colons": "7::31::5::900000001\n7::12::2::900000002\n3::31::1::900000003\n3::12::4::900000004\n",
    "odd headings": "who,what,worth\n" + lines("{},{},{}"),
    "a budget": "who,Budget (EUR),tea,jam\nAnn,3,5,2\nBob,1,1,4\n",
    "metadata": "id,Progress,tea,Duration,jam,email\nR_a,100,5,270,2,a@example.org\nR_b,100,1,9000,4,b@example.org\n",
    "a timestamp": "who,tea,jam,sent\nAnn,5,2,1700000000\nBob,1,4,1700000900\n",
    "a second id": "who,student_id,tea,jam\nAnn,3,5,2\nBob,7,1,4\n",
    "a row of quantities": "who,tea,jam\nAnn,5,2\nBob,1,4\nquantity,10,3\n",
    "margins": "who,tea,jam,All\nAnn,5,2,3.5\nBob,1,4,2.5\nAll,3,3,3\n",
    "arrivals": "date,Ann,Bob\n2026-01-06,2,4\n2026-01-05,5,1\n",
    "arrivals, day first": "date,Ann,Bob\n01/02/2026,2,4\n02/01/2026,5,1\n",
    "a second rating": "user,item,rating\nAnn,tea,3\n" + lines("{},{},{}"),
}


@pytest.mark.parametrize("case", READ_AT_ONCE)
def test_a_file_that_is_plain_to_a_person_is_read(case, tmp_path):
    table, refusals = following_advice(READ_AT_ONCE[case], tmp_path)
    assert (table.raw.tolist(), refusals) == (RIGHT, 0)


@pytest.mark.parametrize("case", ASKED_ABOUT)
def test_a_doubtful_file_is_asked_about_and_the_advice_gives_the_right_table(case, tmp_path):
    table, refusals = following_advice(ASKED_ABOUT[case], tmp_path)
    assert table.raw.tolist() == RIGHT
    assert refusals > 0


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("reviewer,paper,bid\nA,p,Yes\nA,q,maybe\nB,p,no\n", [[1, 0.5], [0, 0]]),
        ("who;p;q\nA;yes;maybe\nB;no;yes\n", [[1, 0.5], [0, 1]]),
        ("agent,item,value\nA,p,\nA,q,2\nB,p,1\nB,q,4\n", [[0, 2], [1, 4]]),
        ("[[1, true], [0, 1]]", [[1, 1], [0, 1]]),
        ("a,notes,b\n1,fine,0\n0,late,1", [[1, 0], [0, 1]]),
        ("item,A,B,weight\np,1,0,5\nq,0,1,2", [[1, 0], [0, 1]]),
    ],
)
def test_advice_adds_up(content, values, tmp_path):
    assert following_advice(content, tmp_path)[0].raw.tolist() == values


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("x,Ann,5,9,2\ny,Bob,1,9,4", "names=2,keep=3,5"),
        ("x,Ann,5,2,9\ny,Bob,1,4,9", "names=2,drop=1,5"),
        ("9,5,2\n9,1,4", "keep=2-3"),
        ("a,b,tea,jam\n7,x,5,2\n8,y,1,4", "names=a,keep=tea,jam"),
        (npy(np.array([[5, 9, 2], [1, 9, 4]])), "drop=2"),
        (json.dumps({"Ann": {"tea": 5, "age": 70, "jam": 2}, "Bob": {"tea": 1, "age": 9, "jam": 4}}), "drop=age"),
    ],
)
def test_options_choose_the_columns(content, options, tmp_path):
    (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    assert fd.read_table(f"{tmp_path / 't'}:{options}").raw.tolist() == RIGHT


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("who,age,tea\nAnn,3,5\nBob,7,1\n", '"age" read as values'),
        ("who,tea,code\nAnn,3,5000\nBob,7,1000\n", '"code" read as values'),
        (json.dumps({"valuations": RIGHT, "item_capacities": [1, 2]}), "ignored the keys item_capacities"),
        ("1,11,0.5\n1,12,0.2\n2,11,0.1\n2,12,0.4\n", "for a log, use agent=1,item=2,value=3"),
    ],
)
def test_weak_signs_are_told_and_read_on(content, told, tmp_path, capsys):
    assert following_advice(content, tmp_path)[1] == 0
    assert told in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"# DATA TYPE: soc\n4: 1,2,3\n", "rankings hold no values"),
        (b"%PDF-1.7", "a PDF document"),
        (b"\x80\x04\x95", "a pickle"),
        (b"PAR1 cut short", "not a readable Parquet"),
        (gzip.compress(b"1,2\n" * 1000)[:-9], "damaged gzip"),
        (gzip.compress(b"1,2\n" * 1000), "unpacked, it is over the limit"),
    ],
    ids=["rankings", "pdf", "pickle", "parquet", "gzip cut short", "gzip too large"],
)
def test_the_true_cause_is_named(content, cause, tmp_path, monkeypatch):
    monkeypatch.setattr("fairdiv_gym.base.limits.FILE_BYTES", 3000 if "limit" in cause else 10**6)
    (tmp_path / "t").write_bytes(content)
    with pytest.raises(fd.InputError, match=cause):
        fd.read_table(tmp_path / "t")


def test_the_command_shows_what_was_read(fairdiv, tmp_path):
    (tmp_path / "t.csv").write_text(READ_AT_ONCE["a form"])
    printed = fairdiv("table", "t.csv")
    assert re.search(r"2 agents .* 2 item types(.|\n)*Ann +5 +2(.|\n)*dates in 'Timestamp'; divided by 5", printed)
    np.save(tmp_path / "tall.npy", np.ones((1001, 1)))
    assert "--agents" in fairdiv("market", "tall.npy", status=2)


WIDE = pd.DataFrame(RIGHT, ["North", "South"], ["tea", "jam"])
OBJECTS = {
    "wide": WIDE,
    "with a column of names": WIDE.rename_axis("pantry").reset_index(),
    "long": pd.DataFrame(LOG, columns=["user", "item", "rating"]),
    "stacked": WIDE.stack(),
    "dict of dicts": WIDE.to_dict("index"),
    "dict of Series": dict(WIDE.iterrows()),
    "records": pd.DataFrame(LOG, columns=["agent", "item", "value"]).to_dict("records"),
    "tensor": torch.tensor(RIGHT, dtype=torch.float32, requires_grad=True),
    "sparse": scipy.sparse.csr_array(RIGHT),
}


@pytest.mark.parametrize("kind", [*OBJECTS, "table"])
def test_every_object_goes_through_one_door(kind):
    given, scaled = OBJECTS.get(kind, fd.read_table(WIDE)), np.array(RIGHT) / 5
    assert np.array_equal(*(fd.play("pace", table, None, 9, 2).utilities for table in (given, scaled)))
    assert fd.theory.hindsight(given).cost == fd.theory.hindsight(scaled).cost
    assert equilibrium(given).prices.tolist() == equilibrium(RIGHT).prices.tolist()
    assert fd.evaluate(given, [1, 1], raw=True).envy == 7
    assert fd.evaluate(given, [1, 1]).envy == pytest.approx(1.4)


def test_labels_are_matched_and_weights_are_supplies():
    assert equilibrium(WIDE, pd.Series({"South": 3, "North": 1})).budgets.tolist() == [1, 3]
    with pytest.raises(fd.InputError, match="East"):
        equilibrium(WIDE, {"East": 3, "North": 1})
    weighted = pd.DataFrame([[1, 1], [1, 1], [3, 1]], ["North", "South", "weight"])
    assert equilibrium(weighted).prices.tolist() == [Fraction(3, 2), Fraction(1, 2)]
    assert fd.adversaries.Correlated(WIDE, pd.Series({"jam": 3, "tea": 1})).table.probabilities.tolist() == [0.25, 0.75]
    for owners in (["North", "South"], {"jam": "South", "tea": "North"}, pd.Series({"jam": 1, "tea": 0})):
        assert fd.evaluate(WIDE, owners, raw=True).utilities.tolist() == [5, 4]
