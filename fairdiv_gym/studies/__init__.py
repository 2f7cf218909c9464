"""Studies: a grid of allocators and scenarios, run, stored, summarised and reported."""

from fairdiv_gym.reports.paper_tables import paper_table
from fairdiv_gym.studies.frames import load_curves, load_study, run_study, summarise, write_report
from fairdiv_gym.studies.study import Study
from fairdiv_gym.studies.suites import standard_suite

__all__ = [
    "Study",
    "load_curves",
    "load_study",
    "paper_table",
    "run_study",
    "standard_suite",
    "summarise",
    "write_report",
]
