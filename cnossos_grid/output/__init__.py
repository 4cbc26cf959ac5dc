"""The files that a run leaves behind. docs/outputs.md describes them."""

from cnossos_grid.output.results import check_output_folder, write_results
from cnossos_grid.output.run_record import run_record
from cnossos_grid.output.tables import check_table_path, write_emission_table

__all__ = [
    "check_output_folder",
    "check_table_path",
    "run_record",
    "write_emission_table",
    "write_results",
]
