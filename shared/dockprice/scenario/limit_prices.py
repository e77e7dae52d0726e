"""Check what the capacity table says that a full or an idle dock costs."""

import polars as pl

from dockprice.scenario.limits import LimitPrices
from dockprice.scenario.references import floats
from dockprice.tables import Table

COSTS = ("over_cost", "wait_cost", "under_cost")
_OVER, _WAIT, _UNDER = map(pl.col, COSTS)
_OVERTIME = pl.coalesce("overtime", "overtime_share")
_IS_OPEN = (pl.coalesce("amount", "share") != 0).fill_null(True)


def has_prices(limits: Table) -> bool:
    """On work above a limit."""
    return bool(limits.frame["over_cost"].count() or limits.frame["wait_cost"].count())


def prices_of(rows: pl.DataFrame) -> LimitPrices:
    return LimitPrices._make(floats(rows[name]) for name in LimitPrices._fields)


def check_prices(table: Table, strict: bool) -> None:
    """Of work above a limit. Unless `strict`, nothing is an error: such scenarios have always opened."""
    lacking = {
        "has no over_cost or wait_cost": _OVER.is_null() & _WAIT.is_null() & has_prices(table),
        "bounds the overtime, but has no wait_cost": _OVER.is_not_null()
        & _OVERTIME.is_not_null()
        & _WAIT.is_null(),
    }
    for what, rows in lacking.items():
        message = (
            f"{what}. Work over this limit is still avoided, but the saving leaves out what has no price"
        )
        table.warn(rows & _IS_OPEN & (pl.col("kind") != "floor"), message, code="price-missing")
    part = pl.col("overtime").is_between(0, 1, "none") & (
        (pl.col("overtime") < 0.02 * pl.col("amount")) | pl.col("share").is_not_null()
    )
    message = (
        "{overtime} looks like a part of the limit; give the amount itself, in the row's measure, or name "
        "the column overtime_share"
    )
    (table.refuse if strict else table.warn)(part, message, "overtime", code="wrong-unit")
    table.warn(
        pl.col("overtime").is_not_null() & pl.col("overtime_share").is_not_null(),
        "{overtime_share} is ignored, as the row has overtime",
        "overtime_share",
        code="cell-ignored",
    )
    priced = _OVER.is_not_null() | _WAIT.is_not_null()
    kinds = (
        pl.struct("per", "kind", pl.col("category").is_null())
        .filter(priced)
        .n_unique()
        .over("node", "measure", "flow")
    )
    message = (
        "is one of several priced limits on the same work, and each is charged in full; price only one, "
        "unless they are paid for apart"
    )
    table.warn(priced & (kinds > 1), message, code="priced-twice")
    for name in "overtime", "overtime_share":
        free = _OVER.is_null() & _WAIT.is_not_null() & (pl.col(name) > 0)
        table.warn(free, "has no over_cost, so its overtime is taken to be free", name, code="price-missing")


def check_weekly_prices(table: Table) -> None:
    """As a search takes them: it also has floors, limits on stock and idle crews."""
    kind, is_floor, is_stock = pl.col("kind"), pl.col("kind") == "floor", pl.col("flow") == "store"
    for name in "over_cost", "overtime", "overtime_share", "wait_cost":
        for rows, why in (is_floor, "nothing is over a floor"), (is_stock, "stock does not queue"):
            ignored = rows & pl.col(name).is_not_null() & (is_floor | (name != "over_cost"))
            table.warn(ignored, f"{{{name}}} is ignored, as {why}", name, code="cell-ignored")
            table.frame = table.frame.with_columns(pl.when(~ignored).then(name))
    check_prices(table, strict=False)
    priced_over = _OVER.is_not_null() | _WAIT.is_not_null()
    for rows, message in (
        (
            (kind == "target") & priced_over & _UNDER.is_null(),
            "is a target with no under_cost, so an idle crew is taken to cost nothing, as under a ceiling",
        ),
        (
            (kind == "target") & ~priced_over & _UNDER.is_not_null(),
            "has only under_cost, so work over it is avoided at that price too, and left out of the saving",
        ),
        (
            (kind == "ceiling") & _UNDER.is_not_null(),
            "is a ceiling, so its under_cost only serves to suggest a limit; to avoid idle pay, make it a "
            "target",
        ),
    ):
        table.warn(rows & _IS_OPEN, message, code="price-missing")


def summed_prices() -> list[pl.Expr]:
    """To aggregate a week's daily rows, which have `_open`. Each day's price counts as much as its limit."""
    worked = pl.col("_open") & (pl.col("amount") > 0)
    most = pl.coalesce("overtime", pl.col("overtime_share") * pl.col("amount"))
    unbounded = (worked & most.is_null() & _OVER.is_not_null()).any()
    weights = {name: pl.col("amount") * (worked & pl.col(name).is_not_null()) for name in COSTS}
    return [
        *(
            ((pl.col(name) * weight).sum() / weight.sum()).fill_nan(None).alias(name)
            for name, weight in weights.items()
        ),
        pl.when(~unbounded, most.count() > 0).then(most.filter(worked).sum()).alias("overtime"),
        pl.lit(None, pl.Float64).alias("overtime_share"),
    ]
