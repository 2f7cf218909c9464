import io
import json
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.tables.reading import as_table

CLEAN = "agent,rice,beans,café\nAnn,0.5,0.25,1\nZoë,0,0.75,0.5\nweight,2,1,1\n"
VALUES = [[0.5, 0.25, 1], [0, 0.75, 0.5]]
NESTED = {
    "Ann": {"rice": 0.5, "beans": 0.25, "café": 1},
    "Zoë": {"café": 0.5, "rice": 0, "beans": 0.75},
    "Weight": {"rice": 2, "beans": 1, "café": 1},
}


def workbook(*sheets):
    book = openpyxl.Workbook()
    for k, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{k}")
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, options=""):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return fd.read_table(f"{tmp_path / 't'}{options}")

    return read


SAME = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "percentages": CLEAN.replace("0.25", "25%").replace("0.75", "75 %"),
    "fractions": CLEAN.replace("0.25", "1/4").replace("0.75", "¾"),
    "stray spaces": CLEAN.replace(",", " ,\xa0 "),
    "empty rows and columns": "\n,,\n" + "".join(f",{line.replace(',', ',,', 1)},\n\n" for line in CLEAN.splitlines()),
    "title": "Survey of pantries\n\n" + CLEAN,
    "padded title with a comma": "Survey, March 2024,,\n" + CLEAN,
    "title over spaces": "Survey of 2024\n" + CLEAN.replace(",", " "),
    "capitals": CLEAN.replace("weight", "PROBABILITY"),
    "quotes": CLEAN.replace("Ann", '"Ann"').replace("0.75", '"0.75"'),
    "names last": "".join(f"{line.split(',', 1)[1]},{line.split(',')[0]}\n" for line in CLEAN.splitlines()),
    "no corner": CLEAN.replace("agent,", ""),
    "blank corner": CLEAN.replace("agent", ""),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "json": json.dumps(NESTED),
    "json under valuations": json.dumps({"valuations": NESTED, "capacities": 3}).encode("utf-16"),
    "long": "Item,Agent,Value\n" + "".join(f"{k},{i},{v}\n" for i, row in NESTED.items() for k, v in row.items()),
    "xlsx": workbook(
        [
            ["Survey"],
            [],
            ["agent", "rice", "beans", "café"],
            ["Ann", 0.5, 0.25, 1],
            ["Zoë", 0, "75%", 0.5],
            ["weight", 2, 1, 1],
        ]
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    table = read(SAME[form])
    assert (table.values.tolist(), table.probabilities.tolist()) == (VALUES, [0.5, 0.25, 0.25])
    assert (table.agents, table.items) == (("Ann", "Zoë"), ("rice", "beans", "café"))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0.5,0.25,1\n0,0.75,0.5", ""),
        ("0,5;0,25;1\n0;0,75;0,5", ""),
        ("# a comment\n5e-1 .25 1.\n0 0.75 +0.5", ""),
        ("a,b,c\n2,1,4\n0,3,2", ""),
        ('"Smith, Ann",2,1,4\n"Bob ""B""",0,3,2', ""),
        ("0.5,0.25,1\n0,0.75,0.5\nweight,1,1,1", ""),
        (",a,b,c\n0,0.5,0.25,1\n1,0,0.75,0.5", ""),
        ("ID,a,b,c\n17,0.5,0.25,1\n4,0,0.75,0.5", ""),
        ("0.5,0\n0.25,0.75\n1,0.5", ":transpose=true"),
        ("0.5,0.25,1\n,0.75,0.5", ":missing=0"),
        ("0.1,-0.15,0.6\n-0.4,0.35,0.1", ":shift=true"),
        (json.dumps(VALUES), ""),
        (npy(np.array(VALUES, np.float32)), ""),
        (workbook([["notes"]], VALUES), ":sheet=s1"),
    ],
)
def test_names_are_optional_and_options_apply(read, content, options):
    assert read(content, options).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "option", "values"),
    [
        ("1,2,3\n0.5,0.25,1\n0,0.75,0.5", "header=true", VALUES),
        ("0,1,2\n0.5,0.25,1\n0,0.75,0.5", "header=true", VALUES),
        ("name,2019,2021,2024\nAnn,2,1,4\nBob,0,3,2", "header=true", VALUES),
        ("1,2,3\n4,4,0", "header=false", [[0.25, 0.5, 0.75], [1, 1, 0]]),
        ("1,0.5,0.25,1\n2,0,0.75,0.5", "names=true", VALUES),
        ("a,b,c\n1,2,1,4\n2,0,3,2", "names=true", VALUES),
        ("pantry,a,b,c\n17,0.5,0.25,1\n4,0,0.75,0.5", "names=true", VALUES),
        ("agent,item,value\nAnn,a,1\nann,a,0.5", "duplicates=keep", [[1], [0.5]]),
        ("a;b\n1,250;1\n5;2", "decimal=comma", [[0.25, 0.2], [1, 0.4]]),
        ('a,b\n"1,250",125\n250,0', "decimal=point", [[1, 0.1], [0.2, 0]]),
        ("a;b\n1.250;125\n250;0", "decimal=comma", [[1, 0.1], [0.2, 0]]),
        ("Ann,2,1,4\nAnn,0,3,2", "duplicates=keep", VALUES),
        ("Ann,2,1,4\nBob,0,3,2\nTotal,2,4,6", "totals=true", VALUES),
        ("2,1,4\n0,3,2\n2,4,6", "totals=true", VALUES),
        ("a,b,c,Sum\n2,1,4,7\n0,3,2,5", "totals=true", VALUES),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(read, content, option, values):
    with pytest.raises(fd.InputError, match=option):
        read(content)
    assert read(content, f":{option}").values.tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("agent,rice\nAnn,1\nNorthside,", r'row 3 \(Northside\), column "rice": the cell is empty(.|\n)*missing=0'),
        ("a,b\n1,-2\n1,1", r'row 2, column "b": -2.0 is negative(.|\n)*shift=true'),
        ("a,b\n1,inf\n1,1", "'inf' is not a finite number"),
        ("a,b\n1,1e999\n1,1", "not a finite number"),
        ("a,b\n1,1/0\n1,1", "not a finite number"),
        ("1,O.5,1\n1,1,1", "mixes numbers with text"),
        ("1,1\nl,1\n1,1", "mixes numbers with text"),
        ("n,a,b\nAnn,0,5,0,3\nBob,1,0", "more cells than the header"),
        ("1 1 1\n1 1\n1 1 1", "row 2: it has 2 cells"),
        ("a;b\n0,5;0.5\n1;1", "decimal comma"),
        ("a,b\n50%,30\n1%,2%", "no % sign"),
        ('a,b\n"Ann,1,0\nBob,0,1\n', "no numbers|quote"),
        (",a\nAnn,1\nweight,-1", "the weight is -1"),
        ("item,Ann,Bob,weight\nrice,1,0,5", "transpose=true"),
        ("agent,item,value\nAnn,a,1\nAnn,a,0", "second time"),
        ('{"Ann": {"a": 1, "a": 2}}', "twice"),
        ("[[1, 1], [1]]", "row 2: it has 1 values"),
        ("[[1, true], [1, 1]]", "words="),
        ("agent,item,value\nAnn,a,0,5\nBob,a,1", "row 2: it has more cells than the header"),
        ("n,a,b\nAnn,1,0\nBob,0,1\nSource: a survey", "row 4: it has text but no values"),
        ("a,notes\n1,fine\n0,fine", 'column "notes": it holds text'),
        ("", "no numbers"),
        (npy(np.array([[{}]])), "not a .npy array of numbers"),
        (workbook(VALUES, VALUES), "sheet=s0"),
        (workbook([[1, "=A1"], [1, 1]]), "formula"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(fd.InputError, match=message):
        read(content)


def test_fractions_stay_exact_and_one_line_says_what_was_read(read, capsys):
    assert read("1/3,4\n1 1/2,0").raw[:, 0].tolist() == [Fraction(1, 3), Fraction(3, 2)]
    assert capsys.readouterr().err.endswith("t: 2 agents, 2 item types, divided by 4.\n")


@pytest.mark.parametrize("table", [NESTED, pd.DataFrame(NESTED).T])
def test_mappings_and_data_frames_are_tables(table):
    assert as_table(table).values.tolist() == VALUES


def test_the_real_tables_read(household):
    assert np.array_equal(fd.read_table(household).values, np.loadtxt(household, delimiter=",", skiprows=1) / 100)
    courses = fd.read_table(household.with_name("ariel_courses.json"), missing=0)
    given = json.loads(household.with_name("ariel_courses.json").read_text())["valuations"]
    assert courses.raw.tolist() == [[given[agent].get(item, 0) for item in courses.items] for agent in courses.agents]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from([*SAME.values(), npy(np.eye(3))]))
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        content[start : start + draw(st.integers(0, 9))] = draw(
            st.binary(max_size=3) | st.text(',;"\n 01-/%e[]{}', max_size=4).map(str.encode)
        )
    return bytes(content)


CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "3",
        "-1",
        "0.5",
        "1/3",
        "5%",
        "a",
        "b",
        "weight",
        "total",
        "agent",
        "item",
        "value",
        "1e308",
        "NA",
    ]
)
GRIDS = st.builds(
    lambda rows, gap: "\n".join(map(gap.join, rows)),
    st.lists(st.lists(CELLS, max_size=4), max_size=4),
    st.sampled_from(",; "),
)
OPTIONS = st.sampled_from(
    ["", ":missing=0", ":header=true", ":names=true", ":transpose=true,shift=true", ":totals=true,duplicates=keep"]
)


@given(st.binary(max_size=60) | damaged() | GRIDS, OPTIONS)
@settings(max_examples=600)
def test_any_bytes_give_a_table_or_our_error(read, content, options):
    try:
        table = read(content, options)
    except fd.InputError:
        return
    assert 0 <= table.values.min() <= table.values.max() <= 1
    assert table.values.shape == (len(table.agents), len(table.items))
    assert table.probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize("heading", ["Student", "respondent", "id"])
def test_a_column_of_numeric_ids_is_known_by_its_heading(read, heading):
    assert read(f"{heading},rice,beans\n207,0.5,1\n113,1,0.25\n").raw.tolist() == [[0.5, 1], [1, 0.25]]
