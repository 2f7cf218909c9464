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


def read(content, folder):
    (folder / "t").write_bytes(content.encode() if isinstance(content, str) else content)
    return fd.read_table(folder / "t")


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
    "remarks": "who,tea,notes,jam\nAnn,5,closed on 3 May,2\nBob,1,,4\n",
    "remarks with no heading": "who,tea,jam\nAnn,5,2,closed\nBob,1,4\n",
    "a remark beside the header": "who,tea,jam,,figures are for March\nAnn,5,2,,\nBob,1,4,,\n",
    "an agent called Max": "who,tea,jam\nAnn,5,2\nMax,1,4\n",
    "a title about ranks, above values": "Top-ranked pantries\nwho,tea,jam\nAnn,5,2\nBob,1,4\n",
    "Spliddit": "2 2\n\n5 2\n1 4\n\n1 1\n",
    "names beside": json.dumps({"agents": ["Ann", "Bob"], "items": ["tea", "jam"], "valuations": RIGHT}),
    "notes first": workbook([["Collected in", 2026]], [["who", "tea", "jam"], ["Ann", 5, 2], ["Bob", 1, 4]]),
}


@pytest.mark.parametrize("case", READ_AT_ONCE)
def test_a_file_that_is_plain_to_a_person_is_read(case, tmp_path):
    assert read(READ_AT_ONCE[case], tmp_path).raw.tolist() == RIGHT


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
        ("who,count,tea\nAnn,3,5\nBob,7,1\n", "(count) read as values"),
        ("who,age,tea\nAnn,3,5\nBob,7,1\n", '"age" read as values'),
        ("who,tea,code\nAnn,3,5000\nBob,7,1000\n", '"code" read as values'),
        ("who,a,b\nA,1,4\nB,2,0\nC,6,2\nMoyenne,3,2\n", "(Moyenne) read as values (if it summarises"),
        ("5\n1 1 5\n1 2 3\n2 1 2\n2 3 4\n3 2 1\n", "for a log, use agent=1,item=2,value=3"),
        ("who,tea,notes,jam\nAnn,5,closed,2\nBob,1,,4\n", "left out the text in 'notes'"),
        (json.dumps({"valuations": RIGHT, "item_capacities": [1, 2]}), "ignored the keys item_capacities"),
        ("1,11,0.5\n1,12,0.2\n2,11,0.1\n2,12,0.4\n", "for a log, use agent=1,item=2,value=3"),
    ],
)
def test_weak_signs_are_told_and_read_on(content, told, tmp_path, capsys):
    read(content, tmp_path)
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
