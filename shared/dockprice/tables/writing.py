"""The one way out for every table. The same frame always gives the same bytes."""

import gzip
import io
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.tables.table import ROW
from dockprice.tables.texts import guarded

_SHEET_ROWS = 1_048_575


def write_table(frame: pl.DataFrame, path: Path | str) -> None:
    """Write Parquet, xlsx, TSV or gzip where the name says so, and otherwise CSV. NaN is written as empty.

    In CSV, text that a spreadsheet would run gets a leading apostrophe, which `read_table` takes off.
    """
    path = Path(path)
    name = path.name.lower()
    frame = frame.drop(ROW, strict=False).with_columns(
        pl.col(pl.Float32, pl.Float64).fill_nan(None), pl.col(pl.Categorical, pl.Enum).cast(pl.String)
    )
    if name.endswith(".xlsx"):
        return _write_sheet(frame, path)
    separator = "\t" if name.endswith((".tsv", ".tsv.gz")) else ","
    with path.open("wb") as file:
        if name.endswith(".parquet"):
            frame.rechunk().write_parquet(file, row_group_size=2**18)
        elif name.endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                packed.write(_csv_bytes(frame, separator))
        else:
            _write_csv(frame, file, separator)
    return None


def write_pages(pages: Iterable[pl.DataFrame], path: Path) -> int:
    """Adds frames with the same columns to a CSV file, one at a time. Returns the number of rows."""
    rows = 0
    with path.open("ab") as file:
        for page in pages:
            _write_csv(page, file, ",", header=not path.stat().st_size)
            file.flush()
            rows += len(page)
    return rows


def with_whole_numbers(frame: pl.DataFrame) -> pl.DataFrame:
    """12 pallets, not 12.0."""
    figures = frame.select(pl.col(pl.Float64))
    return frame.with_columns(
        c.cast(pl.Int64) for c in figures if ((c == c.round()) & (c.abs() < 2**53)).all()
    )


def new_workbook(path: Path | IO[bytes]) -> Any:
    """A workbook in which text stays text, and whose bytes do not depend on the clock."""
    import xlsxwriter

    settings = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    book = xlsxwriter.Workbook(path, settings | {"default_date_format": "yyyy-mm-dd"})
    book.set_properties({"created": datetime(2000, 1, 1)})
    return book


def _csv_bytes(frame: pl.DataFrame, separator: str) -> bytes:
    buffer = io.BytesIO()
    _write_csv(frame, buffer, separator)
    return buffer.getvalue()


def _write_csv(frame: pl.DataFrame, file: IO[bytes], separator: str, header: bool = True) -> None:
    headers = pl.DataFrame({"name": frame.columns}).select(guarded(pl.col("name"))).to_series()
    frame = frame.rename(dict(zip(frame.columns, map(str, range(frame.width)), strict=True)))
    frame = frame.with_columns(
        guarded(pl.col(name)).alias(name) for name in frame.select(pl.col(pl.String)).columns
    )
    frame.columns = headers.to_list()
    frame.write_csv(file, include_header=header, separator=separator, datetime_format="%Y-%m-%d %H:%M:%S%.f")


def _write_sheet(frame: pl.DataFrame, path: Path) -> None:
    if len(frame) > _SHEET_ROWS:
        raise InputError(
            Problem(
                f"{len(frame):,} rows do not fit a sheet; use .csv or .parquet", path.name, code="too-large"
            )
        )
    with new_workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        time_format = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        sheet.write_row(0, 0, frame.columns)
        for place, column in enumerate(frame):
            sheet.write_column(1, place, column, time_format if column.dtype == pl.Datetime else None)
        sheet.autofit()
