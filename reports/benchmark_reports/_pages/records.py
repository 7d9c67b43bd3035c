import pandas as pd

from benchmark_reports._evidence import grouped
from benchmark_reports._pages.instance import instance_cell
from benchmark_reports._tables.table import Cell, Table, number, solver
from benchmark_reports._types import Row


def new_records(runs: list[Row]) -> Table:
    """On each instance, the best of the runs that beat its record."""
    rows = []
    for what, flag, column, record in (
        ("value", "new_record", "ofv", "record_value"),
        ("bound", "new_record_bound", "bound", "record_bound"),
    ):
        for own in grouped([r for r in runs if pd.notna(r[flag]) and r[flag]], "instance_id"):
            leads = [abs(run[column] - run[record]) for run in own]
            best = own[leads.index(max(leads))]
            figures = (number(best[key], ".6g") for key in (column, record))
            rows.append([instance_cell(best), Cell(what), solver(best["entrant"]), *figures])
    return Table("records", "New records", ["Instance", "Best", "Solver", "New", "Before"], rows)
