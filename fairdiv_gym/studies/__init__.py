"""Studies: a grid of allocators and scenarios, run, stored, summarised and reported."""

from fairdiv_gym.studies.frames import load_curves, load_study, run_study, summarise
from fairdiv_gym.studies.report import write_report
from fairdiv_gym.studies.study import Study, standard_suite

__all__ = ["Study", "load_curves", "load_study", "run_study", "standard_suite", "summarise", "write_report"]
