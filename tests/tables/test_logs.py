"""Invented logs and tables: their order, their identities, their meaning, and the advice that they get."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def table(text, options=""):
        Path("t.csv").write_text(text.replace("|", "\n") + "\n")
        return fd.read_table("t.csv" + f":{options}" * bool(options))

    return table


def log(headings, *times):
    """Ann values tea and then jam, and so does Bo. By the times given, jam should come first."""
    rows = "Ann,tea,1", "Bo,tea,2", "Ann,jam,3", "Bo,jam,4"
    return f"user,item,rating,{headings}|" + "|".join(map(",".join, zip(rows, times, strict=True)))


ORDERS = {
    "day and hour": log("day,hour", "2026-03-01,9:30", "2026-03-01,17:00", "2026-03-01,8:05", "2026-03-02,7:00"),
    "date and hour": log("date,hour", "2026-03-01,15", "2026-03-01,15", "2026-03-01,9", "2026-03-01,9"),
    "month and day and hour": log("month,day,hour", "4,1,7", "4,1,8", "3,30,23", "3,30,9"),
    "timestamp": log("timestamp", *(f"174078720000000000{k}" for k in (2, 2, 1, 1))),
    "arrived": log("arrived", *(f"2026-03-01T09:00:00.00000000{k}" for k in (2, 2, 1, 1))),
    "rated_at": log("rated_at", "2026-03-02", "2026-03-03", "2026-03-01", "2026-03-04"),
    "posted": log("posted", "2026-03-02", "2026-03-03", "2026-03-01", "2026-03-04"),
    "unixReviewTime": log("unixReviewTime", "20", "30", "10", "40"),
    "time": log("launch_date,time", "1990-01-01,20", "1990-01-01,30", "2000-01-01,10", "2000-01-01,40"),
    "ts": log("date,ts", "2026-03-01,20", "2026-03-01,30", "2026-03-01,10", "2026-03-02,40"),
    "seen": log("seen", *(f"3/25/2026 {each} PST" for each in ("1:00 PM", "2:00 PM", "11:00 AM", "3:00 PM"))),
    "when": log("when", *(f"2026-03-01 {each}" for each in ("9:00 PST", "9:30 PST", "11:00 EST", "14:00 EST"))),
}


@pytest.mark.parametrize("by", ORDERS)
def test_a_log_is_in_order_of_its_events_and_says_by_what(read, by, capsys):
    assert read(ORDERS[by]).items == ("jam", "tea")
    assert f"in order of time, by {by}," in capsys.readouterr().err
    assert fd.read_table(pd.read_csv("t.csv")).items == ("jam", "tea")
    assert read(ORDERS[by], "time=false").items == ("tea", "jam")


TWO_TIMES = log("created_at,updated_at", "1,8", "2,7", "3,6", "4,5")
WIDE = "gift,came,East,West|tea,2026-03-02,1,2|jam,2026-03-01,3,4"


def test_two_times_that_disagree_get_a_question(read):
    with pytest.raises(fd.InputError, match=r"(?s)could each be the time.*created_at +updated_at.*time=5"):
        read(TWO_TIMES)
    assert read(TWO_TIMES, "time=updated_at").items == ("jam", "tea")


@pytest.mark.parametrize("options", ["transpose=true", "transpose=true,time=came", "transpose=true,time=2"])
def test_a_wide_table_of_arrivals_is_put_in_order(read, options):
    assert read(WIDE, options).raw.tolist() == [[3, 1], [4, 2]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *(
            ("name,tea,jam|A,1,2|B,3,4", each)
            for each in ("time=tea", "repeats=sum", "agents=1", "sheet=1", "unnamed=skip")
        ),
        ("1,2|4,3", "transpose=true,time=1"),
        ("name,tea,jam|A,1,2|B,3,4", "entitlements=size"),
        *((TWO_TIMES, each) for each in ("time=nothing", "agent=1,keep=3", "time=4,drop=rating")),
    ],
)
def test_an_option_that_cannot_be_applied_is_an_error(read, text, options):
    with pytest.raises(fd.InputError):
        read(text, options)


def test_ids_tell_apart_and_names_label(read):
    table = read("userId,user,movieId,title,rating|1,Lee,7,Up,1|2,Lee,8,Up,2|3,Kim,7,Up,3|3,Kim,9,Go,4", "missing=0")
    assert (table.agents, table.items) == (("Lee (1)", "Lee (2)", "Kim"), ("Up (7)", "Up (8)", "Go"))


@pytest.mark.parametrize(
    "text", ["tea,place,jam|1,East,2|3,West,4", "tea,jam,place|1,2,East|3,4,West", "1,2,East|3,4,West"]
)
def test_the_one_column_of_text_names_the_agents(read, text):
    assert (read(text).agents, read(text).raw.tolist()) == (("East", "West"), [[1, 2], [3, 4]])


RANKS, COSTS = "who,tea rank,jam rank|A,1,2|B,2,1", "agent,item,cost|A,x,1|A,y,2|B,x,3|B,y,4"
SALES = "order,code,amount,client_id|1,tea,2,7|1,jam,1,7|2,tea,5,|3,tea,3,7|4,jam,4,8|5,fig,6,9|6,tea,1,8"
SOLD = "agent=4,item=2,value=3,unnamed=skip,repeats=sum,missing=0"


@pytest.mark.parametrize(
    ("text", "options", "raw", "notice"),
    [
        (RANKS, "ranks=true", [[2, 1], [1, 2]], "1 is worth 2"),
        ("who,a,b,c|A,1,3,2|B,2,1,3", "", [[1, 3, 2], [2, 1, 3]], "ranks=true"),
        (COSTS, "agent=1,item=2,value=3,keep=all", [[1, 2], [3, 4]], ""),
        ("who,a,b|A,99,2|B,3,1", "", [[99, 2], [3, 1]], "blank=99"),
        ("who,a,b|A,99,2|B,3,-1", "blank=99,-1,missing=0", [[0, 2], [3, 0]], ""),
        ("who,a,b|A,,-2|B,3,1", "missing=0,shift=true", [[2, 0], [5, 3]], "a blank is now worth 2"),
        ("who,a,b|A,,-2|B,3,1", "missing=lowest,shift=true", [[0, 0], [5, 3]], ""),
        ("who,families,a|A,30,2|B,10,1", "", [[30, 2], [10, 1]], "entitlements=2"),
        ("who,families,a|A,30,2|B,10,1|weight,,1", "entitlements=families", [[2], [1]], "entitlements from families"),
        ("user,item,rating,size|A,x,1,4|B,x,2,6|A,y,3,4", "entitlements=size,missing=0", [[1, 3], [2, 0]], "from size"),
        ("2 3|3 1 2|6 4 5", "", [[3, 1, 2], [6, 4, 5]], "the size"),
        (SALES, SOLD, [[5, 1, 0], [1, 4, 0], [0, 0, 6]], "skipped 1 row with"),
        (SALES, f"{SOLD},agents=2", [[5, 1], [1, 4]], ""),
        (SALES, f"{SOLD},agents=[8,9]", [[4, 0, 1], [0, 6, 0]], ""),
        (SALES, f"{SOLD},valued_by=2", [[5, 1], [1, 4]], "left out 1 item"),
        (SALES, f"{SOLD},agents=2,arrivals=rows", [[5, 1, 5, 1, 5], [1, 4, 1, 4, 1]], ""),
    ],
)
def test_what_the_numbers_mean(read, capsys, text, options, raw, notice):
    assert read(text, options).raw.tolist() == raw
    assert notice in capsys.readouterr().err


def test_a_sparse_log_is_cut_down_before_the_limit_on_cells(tmp_path):
    users = np.append(np.arange(20_000), np.zeros(5, int))
    pd.DataFrame({"user": users, "item": np.arange(len(users)), "rating": 1}).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(fd.InputError, match="agents=20"):
        fd.read_table(tmp_path / "t.csv")
    assert fd.read_table(tmp_path / "t.csv", agents=2, missing=0).raw.shape == (2, 7)


def test_a_wide_table_is_chosen_from_and_one_too_wide_is_refused(read):
    text = "|".join(["who," + ",".join(f"c{k}" for k in range(20_000)), "A" + ",1" * 20_000, "B" + ",2" * 20_000])
    assert (read(text, "drop=2-10001").raw.shape, read(text, "keep=2-15001").raw.shape) == ((2, 10_000), (2, 15_000))
    with pytest.raises(fd.InputError, match="1,000,000 columns"):
        read(",".join(["1"] * 1_200_000))


@pytest.mark.parametrize("day", ["", "2026-01-0x"])
def test_a_gap_does_not_hide_the_column_of_dates(day, tmp_path):
    rows = ["2026-01-02,09:00,A,beans,1", "2026-01-01,18:00,A,rice,4", "2026-01-02,09:10,B,beans,5"]

    def read(*more):
        (tmp_path / "log.csv").write_text("\n".join(["date,time,user,item,rating", *more, *rows]))
        return fd.read_table(tmp_path / "log.csv", missing=0)

    assert read(",,,,-").items == ("rice", "beans")
    with pytest.raises(fd.InputError, match="18:05"):
        read(f"{day},18:05,B,rice,2")
