"""The difference between the results of two runs. docs/comparing.md describes it."""

from cnossos_grid.comparison.files import compare_runs
from cnossos_grid.comparison.summary import describe_summary

__all__ = ["compare_runs", "describe_summary"]
