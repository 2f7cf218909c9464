"""`paper_table`: one metric of a study, with the rows and columns that the user picks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from fairdiv_gym.base.errors import InputError, brief, one_of, unknown
from fairdiv_gym.base.limits import DEFAULT_WASTE_WEIGHT
from fairdiv_gym.metrics.declarations import METRICS
from fairdiv_gym.metrics.intervals import ROUNDING, TAIL, interval, share_interval, unit_of
from fairdiv_gym.metrics.measures.built_in import BUILT_IN
from fairdiv_gym.metrics.measures.measure import Better, Scale
from fairdiv_gym.outcomes.whole_study import COST, DERIVED, FORCED, Outcomes, by_instance, sample_of
from fairdiv_gym.reports.comparisons import Difference, Score
from fairdiv_gym.reports.paper_layout import Entry, Key, PaperTable, short_labels
from fairdiv_gym.resolver.entry_points import KEYWORDS

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_A_SCENARIO = ("adversary", "n_agents", "horizon", *KEYWORDS, "model")
_SYMBOLS = {"n_agents": "n", "horizon": "T"}
_WEIGHT = "cost_weight"  # a cost is known by it, as a scenario is by its terms


@dataclass(frozen=True)
class Sample:
    """One allocator's games in one scenario."""

    keys: Mapping[str, object]  # all that can label it, by column
    games: np.ndarray  # their numbers, by which they are paired
    values: np.ndarray
    has_chance: bool
    is_attacked: bool
    is_by_instance: bool = False  # each entry is then an instance's mean, and `games` are numbers for the instances

    def score(self, scale: Scale, games: np.ndarray | None = None) -> Score:
        values = self.values if games is None else self.values[np.isin(self.games, games)]
        unit = unit_of(float(np.abs(values.astype(float)).max()))
        horizon = cast(int, self.keys.get("horizon", 1))
        if scale.kind != "value" and values.dtype != bool:
            length = horizon if scale.kind == "share" else 1
            return Score(values, share_interval(values, length, self.has_chance), self.has_chance)
        return Score(values.astype(float), interval(values, horizon, self.has_chance, unit), self.has_chance, unit)


def paper_table(
    games: "DataFrame",
    metric: str,
    rows: str | Sequence[str] = "allocator",
    columns: str | Sequence[str] = (),
    *,
    format: str = "latex",
    labels: Mapping[object, str] | None = None,
    better: str | None = None,
) -> str:
    """A table of one metric, as text. Each cell is one allocator in one scenario: its mean, and its 95% interval.

    The best allocator in each scenario is bold, with those that a paired test cannot tell from it. Nothing is averaged
    over: whatever varies must be among the rows or the columns.

    Args:
        games: what `run_study` or `load_study` returned, or some of its rows.
        metric: one of its columns, such as "cost", "welfare" or a measure.
        rows, columns: the columns of `games` that label them, one or several each.
        format: "latex", which needs booktabs; or "markdown".
        labels: what to print in place of any name or value.
        better: "lower" or "higher", for a column that you have added.

    Example:
        >>> study = fd.studies.Study("potential:s={s}", "food-bank", horizons=50, games=20, sweep={"s": [0.1, 1]})
        >>> print(fd.studies.paper_table(fd.studies.run_study(study), "cost", columns="s", format="markdown")[:31])
        | allocator | s = 0.1 | s = 1 |
    """
    is_latex = one_of("format", format, ("latex", "markdown")) == "latex"
    down, across = ([each] if isinstance(each, str) else list(each or ()) for each in (rows, columns))
    if not hasattr(games, "columns") or not len(games) or not down or len({*down, *across}) < len(down + across):
        raise InputError("paper_table needs a study's games, and rows and columns that differ.\nSee its example.")
    absent = [name for name in (metric, *down, *across, "allocator", "scenario", "game") if name not in games.columns]
    if absent:
        name = absent[0]
        raise unknown("column of the games", name, list(map(str, games.columns)))
    scale = _scale_of(games, metric, better)
    samples = list(_samples_in(games, metric, down + across))
    if not samples:
        raise InputError(f"No game has a figure for {metric}.\nTake another metric.")
    table = table_of(samples, metric, scale, down, across, games.attrs.get("seed"), labels or {})
    return table.latex() if is_latex else table.markdown()


def _scale_of(games: "DataFrame", metric: str, better: str | None) -> Scale:
    if games[metric].dtype.kind not in "biuf" and not set(map(type, games[metric].dropna())) <= {bool}:
        raise InputError(f"{metric} holds no numbers.\nTake it as the rows or the columns, and name a metric.")
    known = {name: Scale(vars(each)["better"], vars(each)["scale"]) for name, each in BUILT_IN.items()}
    known |= dict.fromkeys(DERIVED, Scale()) | {
        name: Scale(**own) for name, own in games.attrs.get("measures", {}).items()
    }
    known |= {name: Scale(each.better, each.scale) for name, each in METRICS.items()}
    if better is None and metric not in known:
        raise InputError(f'No one has said which way {metric} is better.\nGive better="lower" or better="higher".')
    own = known.get(metric, Scale())
    if better is None:
        return own
    return Scale(cast(Better, one_of("better", better, ("lower", "higher"))), own.kind)


def _samples_in(games: "DataFrame", metric: str, labelling: list[str]) -> Iterator[Sample]:
    exact = set(map(tuple, games.attrs.get("without_chance", ())))
    names = ["allocator", *games.attrs.get("sweep", ()), *_OF_A_SCENARIO, "scenario", *labelling]
    if metric == COST:
        names.append(_WEIGHT)
    names = [name for name in dict.fromkeys(names) if name in games.columns]
    known = games[games[metric].notna()].sort_values("game", kind="stable")
    if "instance" in known:
        instance_numbers = known.set_index("instance").index.unique()
    else:
        instance_numbers = known.index
    for key, part in known.groupby(names, sort=False, observed=True, dropna=False):
        keys = dict(zip(names, map(_as_key, key), strict=True))
        if part["game"].duplicated().any():
            raise InputError(
                f"{keys['allocator']} has a game of {keys['scenario']} twice, as if from two studies.\n"
                "Add a column that tells them apart, and put it among the rows or the columns."
            )
        values = np.array(part[metric].tolist())
        is_attacked = FORCED in part and bool(part[FORCED].notna().any())
        has_chance = (keys["allocator"], keys["scenario"]) not in exact
        if "instance" in part and part["instance"].nunique() > 1:
            numbers, which = np.unique(instance_numbers.get_indexer(part["instance"]), return_inverse=True)
            yield Sample(keys, numbers, by_instance(values, which), has_chance, is_attacked, True)
        else:
            yield Sample(keys, part["game"].to_numpy(), values, has_chance, is_attacked)


def _as_key(label: object) -> object:
    """A blank is None, since NaN would differ from itself."""
    plain = label.item() if isinstance(label, np.generic) else label
    return None if plain != plain else plain


def table_of(
    samples: list[Sample],
    metric: str,
    scale: Scale,
    down: list[str],
    across: list[str],
    seed: object,
    labels: Mapping[object, str],
) -> PaperTable:
    placed: dict[tuple[Key, Key], Sample] = {}
    for sample in samples:
        place = tuple(sample.keys[name] for name in down), tuple(sample.keys[name] for name in across)
        if (other := placed.setdefault(place, sample)) is not sample:
            name = next(name for name, value in sample.keys.items() if value != other.keys[name])
            raise InputError(
                f"{name} varies within a cell of the table: it is {brief(other.keys[name])}, and also "
                f"{brief(sample.keys[name])}.\nAdd {name} to the rows or the columns; or keep the games with one value."
            )
    if "allocator" in down + across and len({each.keys["allocator"] for each in samples}) > 1:
        compared = "allocator"
    else:
        compared = None
    rivals: dict[object, list[tuple[Key, Key]]] = {}
    for place, sample in placed.items():
        others = tuple(sample.keys[name] for name in down + across if name != compared)
        rivals.setdefault(others if compared else place[1], []).append(place)
    if compared:
        for group in rivals.values():
            _check_that_they_met_one_game([placed[place] for place in group])
    best = set()
    for group in rivals.values():
        best |= set(_best({each: placed[each] for each in group}, scale))
    factor = 1 if scale.kind != "verdict" else 100
    entries = {place: Entry(each.score(scale).value.scaled(factor), place in best) for place, each in placed.items()}
    short = {name: short_labels((each.keys[name] for each in samples), labels) for name in down + across}

    def heading(name: str, value: object) -> str:
        is_named = isinstance(value, str) or value in labels
        if is_named:
            return short[name][value]
        return f"{labels.get(name) or _SYMBOLS.get(name, name)} = {short[name][value]}"

    rows = {row: [short[name][value] for name, value in zip(down, row, strict=True)] for row, _ in placed}
    columns = {column: ", ".join(map(heading, across, column)) or labels.get(metric, metric) for _, column in placed}
    corner = [labels.get(name) or _SYMBOLS.get(name, name) for name in down]
    caption = _caption(samples, labels.get(metric), metric, scale, down + across, seed, labels)
    if best:
        caption += _test_in_words("scenario" if compared else "column")
    return PaperTable(metric, caption, corner, rows, columns, entries)


def _check_that_they_met_one_game(rivals: list[Sample]) -> None:
    """Allocators are compared only in one scenario, whatever its id."""
    first = rivals[0].keys
    for other in (each.keys for each in rivals[1:]):
        for name in (name for name in first if name not in ("allocator", "scenario")):
            if first[name] != other[name]:
                raise InputError(
                    f"{first['allocator']} would be compared with {other['allocator']}, but {name} is "
                    f"{brief(first[name])} for one and {brief(other[name])} for the other.\n"
                    "Add scenario to the rows or the columns; or keep the games of one scenario."
                )


def _best(rivals: dict[tuple[Key, Key], Sample], scale: Scale) -> Iterator[tuple[Key, Key]]:
    """Each test has Bonferroni's share of 5% among all pairs, since the best mean is itself picked by chance."""
    sign = -1 if scale.better == "higher" else 1
    tail = TAIL / max(1, math.comb(len(rivals), 2))
    leader = min(rivals.values(), key=lambda each: sign * each.values.astype(float).mean())
    if len(rivals) > 1:
        for place, sample in rivals.items():
            if not len(common := np.intersect1d(sample.games, leader.games)):
                raise InputError(
                    "Two cells have no game in common, so they cannot be paired.\nKeep the same games of each."
                )
            own = sample.score(scale, common)
            leading = leader.score(scale, common)
            gap = Difference.between([own], [leading])
            is_untested = not gap.freedom and (own.has_chance or leading.has_chance)
            if is_untested or sign * gap.mean - gap.margin(tail) <= ROUNDING * max(own.unit, leading.unit):
                yield place


def _caption(
    samples: list[Sample],
    title: str | None,
    metric: str,
    scale: Scale,
    labelling: list[str],
    seed: object,
    labels: Mapping[object, str],
) -> str:
    title = title or _title_of(metric, samples)
    unlabelled = {
        name: value for name, value in samples[0].keys.items() if name not in (*labelling, "scenario", "model", _WEIGHT)
    }
    varied = [name for name, value in unlabelled.items() if any(each.keys.get(name) != value for each in samples)]
    fixed = [
        f"{_SYMBOLS.get(name, name)} = {short_labels([value], labels)[value]}"
        for name, value in unlabelled.items()
        if name not in varied and value is not None
    ]
    caption = title[0].upper() + title[1:] if metric in METRICS else title
    if scale.kind == "verdict":
        caption += ", in % of games"
    caption += f"; {scale.better} is better"
    if fixed:
        caption += f" ({', '.join(fixed)})"
    caption += f". Means of {_counts_in_words(samples)}"
    if seed is not None:
        caption += f" of seed {seed}"
    caption += ", with 95% intervals."
    if varied and "scenario" not in labelling:
        caption += f" The cells also differ in {', '.join(_SYMBOLS.get(name, name) for name in varied)}."
    if any(each.is_attacked for each in samples):
        caption += " An attack's figure is for the worst case that was found."
    return caption


def _title_of(metric: str, samples: list[Sample]) -> str:
    if metric == COST:
        weights = {each.keys.get(_WEIGHT, DEFAULT_WASTE_WEIGHT) for each in samples}
        weight = f"{weights.pop():g}" if len(weights) == 1 else _WEIGHT
        return f"Cost, envy + {weight} × waste"
    if metric == FORCED:
        return "The harm that the attack forced"
    return METRICS[metric].label if metric in METRICS else metric


def _counts_in_words(samples: list[Sample]) -> str:
    fewest = min(len(each.games) for each in samples)
    most = max(len(each.games) for each in samples)
    nouns = {"instance" if each.is_by_instance else "game" for each in samples}
    count = f"{fewest:,} to {most:,}" if most > fewest else f"{most:,}"
    return f"{count} " + " or ".join(f"{noun}s" if most > 1 else noun for noun in sorted(nouns))


def _test_in_words(group: str) -> str:
    return (
        f" Bold marks the best in each {group}, and those that a paired t-test cannot tell from it (at 5%, with "
        "Bonferroni's correction over all pairs)."
    )


def samples_of(outcomes: Outcomes, metric: str) -> list[Sample]:
    """Of each cell that holds the metric."""
    samples = []
    for (allocator, scenario), cell in outcomes.samples().items():
        if (values := sample_of(cell, scenario, metric)) is not None:
            keys = {"allocator": allocator, **dict(scenario.point), "scenario": scenario.id}
            keys |= {name: getattr(scenario, name) for name in ("adversary", "n_agents", "horizon")}
            keys |= {name: scenario.term_in_words(name) for name in outcomes.terms_in_use}
            if metric == COST:
                keys[_WEIGHT] = scenario.waste_weight
            traits = cell.has_chance, bool(scenario.attacked_for), len(scenario.instances) > 1
            samples.append(Sample(keys, np.arange(len(values)), values, *traits))
    return samples


def every_table(outcomes: Outcomes) -> str:
    """For summary.tex: allocators by scenarios, for the metrics that papers show and for each measure."""
    tables = []
    for k, metric in enumerate(dict.fromkeys([COST, "envy", "peak_envy", "welfare", *outcomes.measures])):
        if samples := samples_of(outcomes, metric):
            table = table_of(samples, metric, outcomes.scale_of(metric), ["allocator"], ["scenario"], outcomes.seed, {})
            tables.append(
                replace(table, name=metric if metric.isascii() and metric.isidentifier() else f"measure {k}").latex()
            )
    return "\\clearpage\n".join(tables)
