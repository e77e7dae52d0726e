"""The workbook from which a planner calls the vendors: the changes by vendor, and what is left to settle."""

from pathlib import Path
from typing import Any

import polars as pl

from dockprice.scheduling.result import ScheduleResult
from dockprice.tables.writing import new_workbook

_MOST_ROWS = 1_048_575
_WIDEST = 70  # characters


def write_changes(result: ScheduleResult, path: Path) -> None:
    vendors = result.changes.group_by("vendor", maintain_order=True).agg(
        orders=pl.len(),
        earlier=(pl.col("days_moved") < 0).sum(),
        later=(pl.col("days_moved") > 0).sum(),
        to_another_node=(pl.col("new_node") != pl.col("node")).sum(),
        first_date=pl.min_horizontal("due_on", "new_due_on").min(),
    )
    others = {"Still over": result.still_over, "Flagged": result.flagged, "Top-ups": result.top_ups}
    sheets = {"Changes": result.changes, "Vendors": vendors} | {
        name: f for name, f in others.items() if len(f)
    }
    with new_workbook(path) as book:
        for name, frame in sheets.items():
            for first in range(0, max(len(frame), 1), _MOST_ROWS):
                title = f"{name} {first // _MOST_ROWS + 1}" if first else name
                _write_sheet(book, title, frame.slice(first, _MOST_ROWS))


def _write_sheet(book: Any, name: str, frame: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True, "bg_color": "#e6effa", "bottom": 1}))
    for place, column in enumerate(frame):
        longest = column.cast(pl.String).str.len_chars().to_numpy(allow_copy=True)
        width = max(len(column.name) + 2, *longest[longest > 0].max(keepdims=True, initial=0))
        style = {"bold": column.name.startswith("new_"), "valign": "top", "text_wrap": bool(width > _WIDEST)}
        dated = column.dtype == pl.Date
        look = book.add_format(style | ({"num_format": "ddd yyyy-mm-dd", "align": "left"} if dated else {}))
        sheet.set_column(place, place, min(int(width), _WIDEST) + (6 if dated else 2))
        write = (
            sheet.write_string
            if column.dtype == pl.String
            else sheet.write_datetime
            if dated
            else sheet.write_number
        )
        for row, value in enumerate(column.to_list(), 1):
            if value is not None:
                write(row, place, value, look)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.width - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
