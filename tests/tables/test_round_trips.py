"""Any table, saved in any style, is read as it was or refused. It is never read as another."""

import csv
import gzip
import io
import itertools

import numpy as np
import pandas as pd
import pytest

import fairdiv_gym as fd

NAMES = ["Ann", "Zoë", "St Mary's", "Smith, J.", 'The "Hub"', "Pantry 2", "#1 shop", "A;B", "Nord-Süd", "3rd Street"]
ITEMS = ["rice", "green tea", "café", "milk, 1 l", "7up", "item 4", "a/b", "50% off"]


def saved(rng):
    """The text, its encoding, the values and the weights."""

    def pick(*options):
        return options[rng.integers(len(options))]

    n, m, top = rng.integers(2, 6), rng.integers(2, 6), pick(1, 5, 100, 1000)
    fine = pick(1, 4, 100)
    values, weights = rng.integers(0, top * fine + 1, (n, m)) / fine, pick(None, rng.integers(1, 9, m))
    separator, has_names, has_header = pick(",", ";", "\t", " "), pick(True, False), pick(True, False)
    comma, style = (
        pick(False, separator != "," or pick(True, False)),
        pick("plain", "plain", "fixed", "percent", "fraction"),
    )

    def text(value):
        written = {
            "plain": f"{value:g}",
            "fixed": f"{value:.2f}",
            "percent": f"{100 * value:g}%",
            "fraction": f"{round(value * fine)}/{fine}",
        }
        return written[style].replace(".", "," if comma else ".")

    rows = [
        [name] * has_names + list(map(text, row)) for name, row in zip(rng.permutation(NAMES), values, strict=False)
    ]
    if weights is not None:
        rows.insert(pick(0, n), [pick("weight", "Weight", "PROBABILITY"), *weights])
    if has_header:
        rows.insert(
            0,
            [pick("agent", "Pantry", "" if separator != " " else "who")] * has_names + list(rng.permutation(ITEMS)[:m]),
        )
    stream = io.StringIO()
    stream.write(pick("", "", "Survey\n", "Ratings of the pantries\n\n", "Ratings, spring 2024\n" * has_header))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator=pick("\n", "\r\n", "\n\n")).writerows(rows)
    return (
        stream.getvalue(),
        pick("utf-8", "utf-8-sig", "utf-16", "cp1252"),
        values,
        np.ones(m) if weights is None else weights,
    )


def test_a_saved_table_is_never_misread_and_seldom_refused(tmp_path):
    refused, trials = 0, 1000
    for seed in range(trials):
        text, encoding, values, weights = saved(np.random.default_rng(seed))
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        try:
            table = fd.read_table(tmp_path / "t.csv")
        except fd.InputError:
            refused += 1
        else:
            assert (table.raw.astype(float).tolist(), table.weights.tolist()) == (values.tolist(), weights.tolist()), (
                text
            )
    assert refused < trials / 100


STYLES = {"plain": "{:g}".format, "percent": lambda x: f"{100 * x:g}%", "fraction": lambda x: f"{round(8 * x)}/8"}
SEPARATORS = (",", ";", "\t", "|", " ")


def laid_out(layout, agents, items, cells):
    """The rows, and the options that the layout needs."""
    wide = [[agent, *row] for agent, row in zip(agents, cells, strict=True)]
    log = [[agent, item, cell] for agent, *row in wide for item, cell in zip(items, row, strict=True)]
    return {
        "wide": ([["agent", *items], *wide], {}),
        "saved index": ([["", "who", *items], *([k, *row] for k, row in enumerate(wide))], {}),
        "transposed": (list(zip(["item", *items], *wide, strict=True)), {"transpose": True}),
        "with a budget": ([["agent", *items, "budget"], *([*row, 70] for row in wide)], {"drop": "budget"}),
        "long": ([["agent", "item", "value"], *log], {}),
        "ratings": ([["rating", "userId", "movieId"], *([cell, agent, item] for agent, item, cell in log)], {}),
        "timed": (
            [["reviewer", "paper", "bid", "time"], *([*row, 10 + k % len(items)] for k, row in enumerate(log))],
            {},
        ),
        "bare log": (log, {"agent": 1, "item": 2, "value": 3}),
        "odd headings": ([["who", "what", "worth"], *log], {"agent": "who", "item": "what", "value": "worth"}),
    }[layout]


@pytest.mark.parametrize(
    "layout",
    ["wide", "saved index", "transposed", "with a budget", "long", "ratings", "timed", "bare log", "odd headings"],
)
def test_every_layout_separator_and_number_style_reads_back(layout, tmp_path):
    combinations = itertools.product(SEPARATORS, STYLES, ".,", (bytes, gzip.compress), ("utf-8", "utf-16"))
    for seed, (separator, style, point, pack, encoding) in enumerate(combinations):
        rng = np.random.default_rng(seed)
        agents, items = rng.permutation(NAMES)[: rng.integers(2, 6)], rng.permutation(ITEMS)[: rng.integers(2, 6)]
        values = rng.integers(0, 9, (len(agents), len(items))) / 8
        cells = [[STYLES[style](value).replace(".", point) for value in row] for row in values]
        rows, options = laid_out(layout, agents, items, cells)
        csv.writer(stream := io.StringIO(), delimiter=separator).writerows(rows)
        (tmp_path / "t").write_bytes(pack(stream.getvalue().encode(encoding)))
        table = fd.read_table(tmp_path / "t", **options, totals=False)
        assert (table.values.tolist(), table.agents, table.items) == (values.tolist(), tuple(agents), tuple(items))


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("form", ["split", "records", "table", "lines", "columns", "parquet", "xlsx", "csv", "frame"])
def test_whatever_pandas_saves_reads_back(form, is_long, tmp_path):
    wide = pd.DataFrame([[5, 2, 0], [1, 4, 3]], pd.Index(["North", "South"], name="pantry"), ["rice", "beans", "milk"])
    frame = (
        wide.stack().rename_axis(["user", "product"]).rename("score").reset_index() if is_long else wide.reset_index()
    )
    path = tmp_path / f"t.{form}"
    if form in ("parquet", "xlsx", "csv"):
        {"parquet": frame.to_parquet, "xlsx": frame.to_excel, "csv": frame.to_csv}[form](path)
    elif form != "frame":
        frame.to_json(path, **{"orient": "records", "lines": True} if form == "lines" else {"orient": form})
    table = fd.read_table(frame if form == "frame" else path)
    assert (table.raw.tolist(), table.agents, table.items) == (wide.to_numpy().tolist(), tuple(wide.index), tuple(wide))


@pytest.mark.parametrize("times", ["numbers", "dates"])
def test_a_large_log_reads_as_pandas_pivots_it(times, tmp_path):
    rng = np.random.default_rng(0)
    users, movies = np.divmod(rng.permutation(300 * 200)[:30_000], 200)
    seconds = 10**9 + rng.permutation(30_000)
    when = seconds if times == "numbers" else pd.to_datetime(seconds, unit="s")
    log = pd.DataFrame(
        {"userId": users, "movieId": movies, "rating": rng.integers(1, 11, 30_000) / 2, "timestamp": when}
    )
    log.to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    arrivals = log.groupby("movieId").timestamp.min().sort_values().index
    expected = log.pivot_table("rating", "userId", "movieId", fill_value=0).loc[log.userId.unique(), arrivals]
    for given in (tmp_path / "t.csv", log):
        assert np.array_equal(fd.read_table(given, missing=0).raw, expected)
    log.iloc[:, :3].to_csv(tmp_path / "bare.csv", index=False, header=False)
    with pytest.raises(fd.InputError, match="shape of a log"):
        fd.read_table(tmp_path / "bare.csv")
