"""Which days are open, and the limits on them, by the same rules as a schedule's."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from dockprice.scenario.calendars import day_number
from dockprice.scenario.specs import SPECS
from dockprice.scheduling.docks import open_days
from dockprice.scheduling.limits import build_limits, loads_of
from dockprice.tables.reading import inspect_table
from dockprice.workspace import closures, limits, vendors
from dockprice.workspace.storage import Session

_NO_SHARE = 1e12  # stands for what a share is a part of, which only a schedule knows


class Calendar:
    """For the weeks of these `days`. By default, on the limits as they stand."""

    def __init__(
        self,
        session: Session,
        days: Iterable[date],
        nodes: Iterable[str] = (),
        vendor_names: Iterable[str | None] = (),
        stated: pl.DataFrame | None = None,
    ) -> None:
        stated = limits.rows(session) if stated is None else stated
        self._nodes = {name: at for at, name in enumerate(sorted({*stated["node"], *nodes}))}
        self._vendors = {name: at for at, name in enumerate(sorted(set(filter(None, vendor_names))))}
        names, sellers = (pl.Series(list(one), dtype=pl.String) for one in (self._nodes, self._vendors))
        table, start = limits.checked(stated)
        table.frame = table.frame.with_columns(
            _nodes=pl.Series([[self._nodes[name]] for name in table.frame["node"]], dtype=pl.List(pl.Int64))
        )
        numbers = np.array([day_number(one) for one in days])
        weeks = np.unique(numbers - (numbers - day_number(start)) % 7)
        loads = sorted(loads_of(table.frame), key=str)
        found = build_limits(table, loads, weeks, np.full((len(loads), len(weeks)), _NO_SHARE))
        limits.refuse_faults(table)
        self.rules, shut = vendors.rules_for(session, sellers), closures.as_table(session)
        self._open = open_days(
            *(names, sellers, pl.repeat(None, len(names), dtype=pl.Int64, eager=True)),
            *(self.rules["_weekdays"], table, inspect_table(shut, SPECS["closures"]) if len(shut) else None),
            *(None, (int(weeks[0]), int(weeks[-1]) + 6)),
        ).within(found)
        self.cells = found.cells.filter("counted").with_columns(date=pl.col("day").cast(pl.Date))

    def is_open(self, node: str, on: date) -> bool:
        return bool(self._open.nodes[self._nodes[node], day_number(on) - self._open.first_day])

    def delivers(self, vendor: str | None, on: date) -> bool:
        at = self._vendors.get(vendor or "", -1)
        return bool(self._open.vendors[at, day_number(on) - self._open.first_day])

    def rule(self, vendor: str | None, name: str) -> int:
        """`refuses` or `notice_days`."""
        return self.rules[name][self._vendors[vendor]] if vendor else 0
