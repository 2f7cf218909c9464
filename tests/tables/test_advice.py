"""A doubtful table is asked about, and following the advice gives the right one. All tables are invented."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fairdiv_gym as fd
from fairdiv_gym.base.syntax import split
from tests.tables.test_real_shapes import RIGHT, lines

COLUMNS = {"agent": 1, "item": 2, "value": 3}
CLICKS = "1,a", "2,a", "1,b", "2,b"
# Each table, what its owner knows about it, and its values if they are not RIGHT.
CASES = {
    "no header": (lines("{}\t{}\t{}"), COLUMNS),
    "ids and times": ("7 31 5 900000001|7 12 2 900000002|3 31 1 900000003|3 12 4 900000004", COLUMNS),
    "double colons": ("7::31::5::900000001|7::12::2::900000002|3::31::1::900000003|3::12::4::900000004", COLUMNS),
    "odd headings": ("who,what,worth|" + lines("{},{},{}"), COLUMNS),
    "a budget": ("who,Budget (EUR),tea,jam|Ann,3,5,2|Bob,1,1,4", {"drop": 2}),
    "metadata": ("id,Progress,tea,Duration,jam,mail|R_a,100,5,270,2,a@b|R_b,100,1,900,4,c@d", {"drop": "2,4"}),
    "a timestamp": ("who,tea,jam,sent|Ann,5,2,1700000000|Bob,1,4,1700000900", {"drop": 4}),
    "a second id": ("who,student_id,tea,jam|Ann,3,5,2|Bob,7,1,4", {"drop": 2}),
    "quantities": ("who,tea,jam|Ann,5,2|Bob,1,4|quantity,10,3", {"drop": "quantity"}),
    "an empty column": ("who,tea,jam,see above|Ann,5,2,|Bob,1,4,", {"drop": 4}),
    "margins": ("who,tea,jam,All|Ann,5,2,3.5|Bob,1,4,2.5|All,3,3,3", {"totals": True}),
    "statistics": ("who,tea,jam|Ann,5,2|Max,1,4|Average,3,3|Std Dev,2,1|Min,1,2|Maximum,5,4", {"totals": True}),
    "only extremes": ("who,tea,jam|Ann,5,2|Bob,1,4|Min,1,2|Max,5,4", {"totals": True}),
    "arrivals": ("date,Ann,Bob|2026-01-06,2,4|2026-01-05,5,1", {"transpose": True}),
    "day first": ("date,Ann,Bob|01/02/2026,2,4|02/01/2026,5,1", {"transpose": True}),
    "a second rating": ("user,item,rating|Ann,tea,3|" + lines("{},{},{}"), {}),
    "counts above a log": ("2|2|1 1 5|1 2 2|2 1 1|2 2 4", {}),
    "counts in a line": ("2 2 4|1 1 5|1 2 2|2 1 1|2 2 4", {}),
    "counts above a table": ("7|9|5,2|1,4", {"skip": 2}),
    "bids": ("x,5,A|x,1,B|x,3,A|y,4,B|y,2,A", {"item": 1, "value": 2, "agent": 3, "repeats": "max"}),
    "visits": ("user,item|A,x|A,x|A,y|B,y", {"value": "count"}, [[2, 1], [0, 1]]),
    "question marks": ("who,tea,jam|Ann,5,?|Bob,?,4", {"blank": "?"}, [[5, 0], [0, 4]]),
    "ranks": ("Name,Please rank them,|,tea,jam|Ann,1,2|Bob,2,1", {"ranks": True}, [[2, 1], [1, 2]]),
    "a poll": (
        "Court times,,,|,Mon,Tue,Wed|Ann,OK,,OK|Bob,,,|Cy,,OK,OK|Count,1,1,2",
        {"words": "ok:1", "totals": True},
        [[1, 0, 1], [0, 0, 0], [0, 1, 1]],
    ),
    "answers": ("who;p;q|A;yes;maybe|B;no;yes", {"words": "yes:1,maybe:0.5,no:0"}, [[1, 0.5], [0, 1]]),
    "answers in a log": ("reviewer,paper,bid|A,p,Yes|A,q,no|B,p,no", {"words": "yes:1,no:0"}, [[1, 0], [0, 0]]),
    "one column is left": ("gift,day,kind,kg|G1,2026-01-05,dry,14|G2,2026-01-06,cold,3", {"keep": 4}, [[14], [3]]),
    "ids before dates": ("731,3/03/2027,5/03/2027|718,5/03/2027,4/03/2027", {"keep": 1}, [[731], [718]]),
    "a dump of numbers": (
        "|".join(f"{500 + t}\t{900 + t // 2}\t{70 + t % 2}\t{t * 7 % 5}" for t in range(24)),
        {"agent": 2, "item": 3, "value": 4},
        np.reshape([t * 7 % 5 for t in range(24)], (12, 2)).tolist(),
    ),
    "an item in two columns": (
        "who,ward,shift,points|A,East,am,5|A,East,pm,2|B,East,am,1|B,East,pm,4",
        {"agent": "who", "item": "ward+shift", "value": "points"},
    ),
    "jobs in rows": (
        "Job,Lathe,Mill|1,7,5|2,4,8|3,6,6",
        {"names": True, "transpose": True, "kind": "chores"},
        [[-7, -4, -6], [-5, -8, -6]],
    ),
    "a big M": ("who,tea,jam|Ann,5,999999|Bob,1,4", {"blank": 999999}, [[5, 0], [1, 4]]),
    "ranks under a question": ("who,Put the best first,|,tea,jam|Ann,1,2|Bob,2,1", {"ranks": True}, [[2, 1], [1, 2]]),
    "clicks": (
        "|".join(["ts,item_id,who,click" + ",f" * 50, *(f"1700000000,{row},1" + ",0" * 50 for row in CLICKS)]),
        {"agent": "who", "item": "item_id", "value": "click"},
        [[1, 1], [1, 1]],
    ),
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text: Path("t.csv").write_text(text.replace("|", "\n") + "\n")


def options_in(message):
    return re.findall(r"(?m)^  (\w+=\S+) +if ", message)


def command_in(message):
    return next(iter(re.findall(r" (t\.csv:\w+=\S+?)[;,.]?(?: |$)", message.partition("\n")[2])), None)


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_gives_the_right_table(write, case):
    """The owner adds only options that are listed, and copies any command, unless it sets what they know better."""
    (text, known, *values), taken = CASES[case], {}
    write(text)
    with pytest.raises(fd.InputError):
        fd.read_table("t.csv")
    for _ in range(4):
        try:
            table = fd.read_table("t.csv", **taken)
            break
        except fd.InputError as error:
            listed = re.findall(r"(\w+)=", " ".join(options_in(str(error))))
            assert not listed or "| row " in str(error), "a doubt shows the first rows"
            advised = dict.fromkeys(set(listed) & set(known)) if listed else split(command_in(str(error)))[1]
            taken |= {name: known.get(name, value) for name, value in advised.items()}
    assert table.raw.tolist() == (values[0] if values else RIGHT)


def test_a_number_in_a_heading_does_not_make_spaces_the_separator(write):
    write("name,pick 1,pick 2|Ada,Old Mill,Quay|Bo,Quay")
    with pytest.raises(fd.InputError, match=r"(?s)holds no numbers.*Ada +Old Mill +Quay"):
        fd.read_table("t.csv")


@pytest.mark.parametrize("heading", ["Hour", "Slot"])
def test_a_time_of_day_beside_a_date_orders_the_items(write, heading):
    rows = ["16:45;East;oats;3", "16:45;West;oats;1", "07:10;East;peas;2", "07:10;West;peas;4"]
    write("|".join([f"Gift day;{heading};Site;Goods;Points", *(f"19.02.2027;{row}" for row in rows)]))
    assert fd.read_table("t.csv", agent="Site", item="Goods", value="Points").items == ("peas", "oats")


def test_a_repeat_is_told_how_to_join_two_columns(write):
    write("user,item,shift,rating|A,East,am,5|A,East,pm,2")
    with pytest.raises(fd.InputError, match=r"item=item\+shift"):
        fd.read_table("t.csv")


def test_the_notice_names_the_first_and_the_last_item(write, caplog):
    write("name,slots,Mon,Tue,Wed,Thu,load|Ada,2,2,4,1,0,3|Bo,1,4,1,2,5,2")
    fd.read_table("t.csv")
    assert "(slots, Mon, …, load)" in caplog.text


def test_chores_are_not_advised_into_goods(write):
    write("who,dishes,bins|A,-20,-35|B,-30,-15")
    with pytest.raises(fd.InputError, match="chore") as refusal:
        fd.read_table("t.csv")
    assert "shift" not in str(refusal.value)


def follow(spec, asked=()):
    """A command that is copied settles its question."""
    try:
        fd.read_table(spec)
    except fd.InputError as error:
        question = str(error).partition("\n")[0]
        assert question not in asked, spec
        if not options_in(str(error)) and (command := command_in(str(error))):
            follow(command, (*asked, question))


HEADINGS = ["", "user", "user_id", "item", "rating", "date", "cost", "rank", "hour", "tea", "id", "weight", "total"]
CELLS = ["1 2 3 4", "1 1 2 2", "7 8 7 8", "0.5 -1 99 2", "a b c d", "a a b b", "x y x y", "3 NA 1 2", "yes no no yes"]
CELLS.append("2026-01-02 2026-01-01 2026-01-04 2026-01-03")
MORE = ["", ":value=count", ":skip=1", ":blank=a,7", ":agent=1,item=2,value=3,repeats=max", ":totals=true"]


@given(
    st.lists(st.tuples(st.sampled_from(HEADINGS), st.sampled_from(CELLS)), min_size=2, max_size=5),
    st.booleans(),
    st.sampled_from(MORE),
)
@settings(max_examples=800, phases=[Phase.generate])
def test_any_mix_of_columns_gives_a_table_or_a_question_that_moves_on(write, columns, has_header, options):
    rows = zip(*([heading] * has_header + cells.split() for heading, cells in columns), strict=True)
    write("|".join(map(",".join, rows)))
    follow(f"t.csv{options}")


@pytest.mark.parametrize("change", [str, lambda text: text + "|,,,,,,,", lambda text: text.replace(",", "\t")])
def test_a_large_table_read_in_bulk_is_what_numpy_wrote(write, change):
    values = np.random.default_rng(0).integers(0, 9, (12_000, 8)) / 8
    write(change("|".join(["a,b,c,d,e,f,g,h", *(",".join(map(str, row)) for row in values)])))
    assert np.array_equal(fd.read_table("t.csv").raw, values)


def test_a_row_that_is_dropped_is_not_said_to_be_read(write, caplog):
    write(CASES["a poll"][0])
    with caplog.at_level("INFO", "fairdiv_gym"):
        fd.read_table("t.csv:words=ok:1,missing=0,totals=true")
    assert "dropped the totals in row 6 (Count)" in caplog.text
    assert "read as values" not in caplog.text
