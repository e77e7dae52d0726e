"""Walk through a history under one control. Each morning's schedule is given only what was known by then."""

from dataclasses import replace

import numpy as np
import polars as pl

from dockprice.base.arrays import Bools
from dockprice.base.progress import no_progress
from dockprice.replaying.scoring import as_they_came, score, with_lines
from dockprice.scenario.references import ints
from dockprice.scheduling.docks import OpenDays
from dockprice.scheduling.history import REMEMBERED, build_history
from dockprice.scheduling.inputs import Inputs
from dockprice.scheduling.limits import QUEUE_KEY, as_date
from dockprice.scheduling.plan import MOVED
from dockprice.scheduling.planning import make_plan
from dockprice.scheduling.rules import Rules
from dockprice.tables import ROW

_due, _received = pl.col("due_on"), pl.col("received_on")
_CHANGE = ("vendor", "order", "node", "due_on", "new_node", "new_due_on")


class Walk:
    """`lines` are the history's, with the days and nodes that they have under this control.

    Each also has `known_on`, its real `shift`, and `_order`: the delivery that it was in at first. `refusing`
    is by vendor. With `earlier` lines to learn from besides, which may be none, chances are learned each day.
    """

    def __init__(
        self,
        inputs: Inputs,
        rules: Rules,
        lines: pl.DataFrame,
        days: OpenDays,
        refusing: Bools,
        earlier: pl.DataFrame | None,
    ) -> None:
        self.inputs, self.rules, self.lines, self.days = inputs, rules, lines, days
        self.refusing, self.earlier = np.append(refusing, False), earlier
        self._asked = [
            self._changes(lines.clear().with_columns(new_node="node", new_due_on="due_on", refused=False), 0)
        ]
        self._week: int | None = None

    @property
    def changes(self) -> pl.DataFrame:
        return pl.concat(self._asked)

    def morning(self, day: int) -> None:
        today, lines = as_date(day), self.lines
        awaited = (pl.col("known_on") <= today) & (_received >= today).fill_null(True)
        book = lines.filter(awaited, _due >= as_date(day - self.inputs.book.export.options.overdue_days))
        if not book.select((~pl.col("locked") & (_due >= as_date(day + self.rules.notice))).any()).item():
            return
        week = self.inputs.week_of(day)
        came = as_they_came(
            lines.filter(_received.is_between(max(as_date(week), self.rules.today), today, "left"))
        )
        if self.inputs.weighs_changes or self.earlier is not None:
            self._learn(day, week)
        inputs = with_lines(
            self.inputs, pl.concat([book.with_columns(outside=False), came.with_columns(outside=True)])
        )
        plan = make_plan(inputs, replace(self.rules, today=today), 1, no_progress)
        moved = plan.deliveries.filter(MOVED).select("_delivery", "_new_node", "new_day")
        if len(moved):
            self._ask(plan.lines.select(ROW, "_delivery", "_own").join(moved, on="_delivery").sort(ROW), day)

    def _learn(self, day: int, week: int) -> None:
        """How trucks have kept their days so far, and the queues that the last week left."""
        inputs, known = self.inputs, self.lines.filter(pl.col("known_on") <= as_date(day))
        if self.earlier is not None:
            past = known.filter(_due.is_between(as_date(day - 2 * REMEMBERED), as_date(day), "left"))
            book = with_lines(inputs, pl.concat([self.earlier, past], how="diagonal_relaxed")).book
            inputs = replace(inputs, history=build_history(book.lines, None, inputs.nodes, inputs.vendors))
        if week != self._week and len(
            came := known.filter(_received.is_between(self.rules.today, as_date(week), "left"))
        ):
            cells = score(inputs, came, self.rules.today).cells.filter(pl.col("day") >= week)
            inputs = replace(inputs, queues=cells.unique(QUEUE_KEY, keep="first").select(*QUEUE_KEY, "queue"))
        self.inputs, self._week = inputs, week

    def _ask(self, moves: pl.DataFrame, day: int) -> None:
        """A vendor that refuses is not asked again. One refusal keeps a whole shipment where it is."""
        rows = self.lines[moves[ROW]].hstack(moves.drop(ROW))
        vendor = ints(rows["_vendor"].cast(pl.Int64).fill_null(-1))
        rows = rows.with_columns(refused=self.refusing[vendor]).with_columns(
            pl.col("refused").any().over("_delivery"),
            new_node=self.inputs.nodes.gather(rows["_new_node"]),
            new_due_on=pl.col("new_day").cast(pl.Date),
        )
        self._asked.append(self._changes(rows.unique("_own", keep="first", maintain_order=True), day))
        said_no = np.isin(np.arange(len(self.inputs.vendors)), vendor[self.refusing[vendor]])
        self.inputs = replace(
            self.inputs,
            vendor_rules=self.inputs.vendor_rules.with_columns(pl.col("refuses") | pl.Series(said_no)),
        )
        rows = rows.filter(~pl.col("refused"))
        comes = self.days.shifted(ints(rows["_new_node"]), ints(rows["new_day"]), ints(rows["shift"]), day)
        new = rows.select(
            ROW,
            node="new_node",
            _node=pl.col("_new_node").cast(rows["_node"].dtype),
            due_on="new_due_on",
            received_on=pl.when(_received.is_not_null()).then(pl.Series(comes).cast(pl.Date)),
        )
        self.lines = self.lines.update(new, on=ROW)

    @staticmethod
    def _changes(rows: pl.DataFrame, day: int) -> pl.DataFrame:
        return rows.select(pl.lit(as_date(day)).alias("decided_on"), *_CHANGE, "refused", "_order", ROW)
