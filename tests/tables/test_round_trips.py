"""Any table, saved in any style, is read as it was or refused. It is never read as another."""

import csv
import io

import numpy as np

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
    refused, trials = 0, 3000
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
