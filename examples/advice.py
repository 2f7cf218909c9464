"""The guarantee against the error of advice, on typical items and under attack: a figure, and a table for a paper."""

from pathlib import Path

from fairdiv_gym.studies import Study, paper_table, run_study, write_report

study = Study(
    ["known-totals", "pace"],
    {"typical": "identical", "attacked": "attack:objective=prop1_ratio,steps=20000"},
    agents=3,
    horizons=20,
    games=500,
    advice="totals:error={error}",
    measures="prop1_ratio",
    sweep={"error": [1, 1.1, 1.25, 1.5, 2]},
)
games = run_study(study, "runs/advice")
write_report("runs/advice")  # with runs/advice/figures/sweep-error-prop1_ratio.pdf
table = {"rows": "error", "columns": ["adversary", "allocator"], "labels": {"prop1_ratio": "PROP1 ratio"}}
Path("runs/advice/table.tex").write_text(paper_table(games, "prop1_ratio", **table))
print(paper_table(games, "prop1_ratio", format="markdown", **table))
