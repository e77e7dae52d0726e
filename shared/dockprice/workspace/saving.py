"""What the changes saved: the docks' real work, against the same trucks on the dates that would have stood.

As in a replay, a truck that was a day late for its new day would have been a day late for its old one. One
that came on its old day after all changed nothing. A change counts once the receipts reach both of its days.
"""

from datetime import date, timedelta

import polars as pl

from dockprice.base.problems import InputError
from dockprice.replaying.scoring import score
from dockprice.scenario.calendars import day_number
from dockprice.scenario.limits import MEASURES
from dockprice.scenario.references import ints
from dockprice.scheduling.inputs import read_inputs
from dockprice.tables import ReadOptions
from dockprice.workspace import changes, closures, limits, receipts
from dockprice.workspace.calendar import Calendar
from dockprice.workspace.models import Saving
from dockprice.workspace.storage import Session, Workspace

_BEFORE = timedelta(14)  # of receipts before the first change, to have the queue that it met
_MOST_UNSIZED = 0.05  # of the receipts since then. They are left out.
_NAMES, _DAYS = (
    ("vendor", "order", "node", "new_node", "amounts"),
    ("first_due_on", "due_on", "new_due_on", "came_on"),
)


def recount(space: Workspace) -> None:
    saving, fault = None, None
    with space.reading() as session:
        try:
            saving = _counted(session)
        except InputError as error:
            fault = error.problems[0].statement
    with space.writing() as session:
        session.put("saving", saving)
        session.put("saving-fault", fault)


def _counted(session: Session) -> Saving | None:
    ended = changes.stored(session, "state IN ('kept', 'missed') AND came_on IS NOT NULL")
    moves = pl.DataFrame(
        [[row[name] for name in (*_NAMES, *_DAYS)] for row in ended],
        dict.fromkeys((*_NAMES, *_DAYS), pl.String),
        orient="row",
    ).with_columns(pl.col(_DAYS).str.to_date("%Y-%m-%d"))
    came = receipts.rows(session).drop_nulls("node")
    if not len(moves) or not len(came) or not len(limits.rows(session)):
        return None
    since, last = (
        moves.select(pl.min_horizontal(pl.col(_DAYS).min())).item() - _BEFORE,
        came.select(pl.col("received_on").max()).item(),
    )
    came = came.filter(pl.col("received_on") >= since)
    for measure in sorted(set(limits.rows(session)["measure"]) - {"deliveries"}):
        sizes = came.filter(pl.col("received_on") >= since + _BEFORE)[measure]
        if sizes.null_count() > _MOST_UNSIZED * len(sizes):
            raise InputError(f"Many receipts do not say how many {measure} came.", code="missing-measure")
        came = came.drop_nulls(measure)
    shut = closures.as_table(session)
    capacity, table = _limits_as_they_stood(session, since, last + 2 * _BEFORE), receipts.as_table(came)
    inputs = read_inputs(
        table, capacity, None, None, shut if len(shut) else None, ReadOptions(), False, past=True
    )
    lines = inputs.book.lines.frame
    real = score(inputs, lines, since)

    whose = pl.coalesce("order", "vendor").alias("whose")
    moves = moves.filter(pl.col("node").is_in(inputs.nodes.implode())).with_row_index("change")
    own = lines.with_row_index("at").select("at", whose, "_node", was_due="due_on", came_on="received_on")
    own = own.join(moves.with_columns(whose), on=["whose", "came_on"])
    fits = (pl.col("was_due") == pl.col("due_on")) | (pl.col("was_due") == pl.col("new_due_on"))
    own = own.filter(fits | ~fits.any().over("change")).unique("at", keep="first", maintain_order=True)
    node = ints(own["node"].cast(pl.Enum(inputs.nodes)).to_physical())
    came_at, asked = (
        real.days.open_before(ints(own["_node"]), ints(own[name])) for name in ("came_on", "new_due_on")
    )
    otherwise = real.days.shifted(node, ints(own["first_due_on"]), came_at - asked, day_number(since))
    ignored = pl.col("came_on") == pl.col("first_due_on")
    own = own.with_columns(
        _node=pl.when(ignored).then("_node").otherwise(pl.Series(node)).cast(lines["_node"].dtype),
        received_on=pl.when(ignored).then("came_on").otherwise(pl.Series(otherwise).cast(pl.Date)),
    ).filter(pl.col("received_on") <= last)
    if not len(own):
        return None
    stood = _as_they_would_have_come(lines, own.with_columns(node=pl.lit(inputs.nodes).gather("_node")))
    sides = [one.filter("counted") for one in (score(inputs, stood, since).cells, real.cells)]

    def totals(name: str) -> dict[str, tuple[float, float]]:
        without, with_them = (
            dict(one.group_by("measure").agg(pl.col(name).sum().round(2)).rows()) for one in sides
        )
        return {one: (without.get(one, 0), with_them.get(one, 0)) for one in inputs.measures}

    query = """SELECT count(DISTINCT change) FROM steps JOIN changes ON change = number
        WHERE steps.state IN ('asked', 'agreed', 'refused', 'countered', 'written', 'kept')
        AND max(due_on, new_due_on) <= ?"""
    calls = session.sql(query, (str(last),)).fetchone()[0] * (session.settings.change_cost or 0)
    money = float(sides[0]["cost"].sum()) - float(sides[1]["cost"].sum()) - calls
    return Saving(
        changes=own["change"].n_unique(),
        last_day=last,
        over=totals("over"),
        waiting=totals("waiting"),
        money=round(money, 2) if inputs.priced else None,
        cost_of_changes=calls,
    )


def _as_they_would_have_come(lines: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """Receipts may not tell a moved delivery from the rest of its truck, so no more goes back than moved."""
    moved = own["amounts"].str.json_decode(pl.Struct(dict.fromkeys(MEASURES, pl.Float64))).struct.unnest()
    rows, part = lines[own["at"]].with_columns(own["change"]), pl.col("filled").fill_null(1)
    shares = (pl.lit(moved[name]) / (pl.col(name) * part).sum().over("change") for name in MEASURES)
    share = (
        pl.coalesce(pl.when(one.is_finite() & (one > 0)).then(one) for one in shares).fill_null(1).clip(0, 1)
    )
    rows = rows.with_columns(share=share.round(6))
    back = rows.with_columns(own.select("node", "_node", "received_on")).with_columns(
        filled=part * pl.col("share")
    )
    rest = rows.filter(pl.col("share") < 1).with_columns(filled=part * (1 - pl.col("share")))
    others = lines.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(own["at"].implode()))
    return pl.concat([others, *(one.select(lines.columns) for one in (back, rest))], how="vertical_relaxed")


def _limits_as_they_stood(session: Session, first: date, last: date) -> pl.DataFrame:
    """A dated row for each open day or week."""
    parts = []
    for until, stated in limits.through_time(session):
        if days := [first + timedelta(day) for day in range((min(until, last) - first).days)]:
            calendar = Calendar(session, days, stated=stated)
            weekly = pl.col("per") == "week"
            cells = calendar.cells.filter(
                pl.col("date").is_between(
                    pl.when(weekly).then(days[0] - timedelta(6)).otherwise(days[0]), days[-1]
                )
            )
            is_open = pl.Series(
                [calendar.is_open(*one) for one in cells.select("node", "date").rows()], dtype=pl.Boolean
            )
            cells = cells.filter(weekly | is_open | (pl.col("limit") == 0))
            parts.append(
                cells.with_columns(week=pl.when(weekly).then("date"), date=pl.when(~weekly).then("date"))
            )
            first = days[-1] + timedelta(1)
    dated = pl.concat(parts).unique(
        ["node", "measure", "category", "per", "day"], keep="first", maintain_order=True
    )
    rows = pl.concat(
        [pl.DataFrame(schema=limits.SCHEMA), dated.with_columns(kind=pl.lit("ceiling"))],
        how="diagonal_relaxed",
    )
    return limits.as_table(rows)
