"""Shares that should add up to 1.

Shares of demand and chances of lead times are scaled to sum to 1. Rounding may put the sum off by 0.005 a
row, up to 0.04. Beyond that, too much is an error and too little a warning.
"""

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.tables import ROW, Table


def rounding_allowance(count: pl.Expr) -> pl.Expr:
    """How far from 1 that many shares may be, when each was rounded to a whole percent."""
    return (0.005 * count).clip(upper_bound=0.04) + 1e-9


def check_sum(table: Table, column: str, owner: str | None = None) -> None:
    """Shares clearly over 1 are an error, and under 1 a warning. Each `owner` has its own."""
    share = pl.col(column)
    sums = table.frame.group_by(owner or pl.lit(0)).agg(
        pl.col(ROW).max(),
        total=share.sum().round(9),
        slack=rounding_allowance(pl.len()),
        faulty=share.has_nulls(),
    )
    sums = sums.filter(~pl.col("faulty")).sort(ROW)
    total, slack = pl.col("total"), pl.col("slack")
    found = f"the {column}s of {{{owner}}} sum to {{total}}" if owner else "the shares sum to {total}"
    table.refuse(
        sums.filter(total > 1 + slack),
        f"{found}, more than 1; they must sum to 1",
        column,
        code="shares-do-not-add-up",
    )
    table.refuse(sums.filter(total == 0), f"{found}; they must sum to 1", column, code="shares-do-not-add-up")
    table.warn(
        sums.filter(total > 0, total < 1 - slack),
        f"{found}, and are scaled up to 1",
        column,
        code="shares-do-not-add-up",
    )


def scaled(shares: Floats, owners: Ints) -> Floats:
    """Each owner's shares summing to 1. Shares that already do keep their every bit."""
    totals = np.bincount(owners, shares)
    return shares / np.where(np.abs(totals - 1) < 1e-9, 1, totals)[owners]
