"""Why one receiver has its level. docs/explain.md describes the result."""

from cnossos_grid.explaining.explanation import Explanation, explain_receiver
from cnossos_grid.explaining.files import check_folder, describe, write_explanation

__all__ = ["Explanation", "check_folder", "describe", "explain_receiver", "write_explanation"]
