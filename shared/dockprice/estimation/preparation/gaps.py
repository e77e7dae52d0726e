"""Fill what a user's table leaves out, and keep all that it states, with its row numbers for messages."""

from dataclasses import replace

import polars as pl

from dockprice.estimation.specs import NETWORK
from dockprice.scenario.specs import SPECS
from dockprice.tables import ROW, Table
from dockprice.tables.checking import DTYPES

Tables = dict[str, Table]


def empty_table(name: str) -> Table:
    schema = {column.name: DTYPES[column.kind] for column in NETWORK[name].columns}
    return Table(pl.DataFrame(schema=schema | {ROW: pl.UInt32}), f"{name} (estimated)")


def with_rows(table: Table, rows: pl.DataFrame) -> Table:
    """These rows have no number, as they stand in no file."""
    return _with_frame(table, pl.concat([table.frame, rows], how="diagonal_relaxed"), rows.columns)


def with_cells(
    table: Table, key: str, values: pl.DataFrame, where: pl.Expr | None = None
) -> tuple[Table, int]:
    """Empty cells take those of `values`, which has a row for each `key`. Counts the rows that gain."""
    names = [name for name in values.columns if name != key]
    frame = table.frame.with_columns(
        pl.lit(None, values[name].dtype).alias(name) for name in names if name not in table.frame
    )
    offered = frame.select(key).join(values, on=key, how="left", maintain_order="left")
    allowed = pl.lit(True) if where is None else where
    gains = {name: allowed & pl.col(name).is_null() & pl.lit(offered[name]).is_not_null() for name in names}
    count = len(frame.filter(pl.any_horizontal(gains.values())))
    filled = frame.with_columns(
        pl.when(gain).then(offered[name]).otherwise(name).alias(name) for name, gain in gains.items()
    )
    return (_with_frame(table, filled, names) if count else table), count


def with_defaults(table: Table, name: str) -> Table:
    """Cells that are still empty take the defaults of the scenario's table of that name."""
    defaults = [pl.col(c.name).fill_null(c.default) for c in SPECS[name].columns if c.default is not None]
    return replace(table, frame=table.frame.with_columns(defaults))


def stated_columns(table: Table) -> pl.DataFrame:
    """The columns that the user or an estimate filled."""
    return table.frame.select(name for name in table.frame.columns if name in table.headers)


def _with_frame(table: Table, frame: pl.DataFrame, names: list[str]) -> Table:
    return replace(table, frame=frame, headers={name: name for name in names} | table.headers)
