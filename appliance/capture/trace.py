"""Colour traces: CSV files of `t,r,g,b`."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from appliance.arrays import Array
from appliance.capture.table import TIME_NAMES, has_column, read_table
from appliance.errors import InputError
from appliance.sample import Sample, Skin

SUFFIXES = (".csv", ".tsv", ".txt")
_COLUMNS = {"t": TIME_NAMES, "r": ("r", "red"), "g": ("g", "green"), "b": ("b", "blue")}
_ONE_PATCH = np.ones(1)


def read_trace(path: Path) -> Array:
    """Rows of seconds, red, green and blue. A row with a blank cell is a gap."""
    table = read_table(path, _COLUMNS)
    rows = np.column_stack([table.times_s(), *(table.numbers(name) for name in "rgb")])
    outside = ((rows[:, 1:] < 0) | (rows[:, 1:] > 255)).any(axis=1)
    if outside.any():
        raise InputError(f"line {table.lines[outside][0]}: colours must be from 0 to 255")
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise InputError("no row has a time and all three colours")
    return rows


def trace_samples(rows: Array) -> Iterator[Sample]:
    """The trace as vision would have given it. Black rows are frames where no skin was found."""
    times_s, colours = (rows[:, 0] - rows[0, 0]).tolist(), rows[:, None, 1:]
    lit = rows[:, 1:].any(axis=1)
    repeats = lit & np.r_[False, ~np.diff(rows[:, 1:], axis=0).any(axis=1)]
    for t_s, colour, seen, repeated in zip(times_s, colours, lit, repeats.tolist(), strict=True):
        skin = Skin(("skin",), colour, _ONE_PATCH) if seen else None
        yield Sample(t_s, face=skin, palm=skin, repeated=repeated)


def write_trace(path: Path, rows: Iterable[Array], simulated: bool = False) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        mark = [1] if simulated else []
        writer.writerow([*_COLUMNS, *(["simulated"] if simulated else [])])
        writer.writerows([*(f"{value:.5f}" for value in row), *mark] for row in rows)


def is_simulated(path: Path) -> bool:
    """Whether the trace was written from the simulated patient."""
    return has_column(path, "simulated")
