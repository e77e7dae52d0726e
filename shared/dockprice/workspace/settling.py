"""What a new export says of the open changes: the date was changed, the order came, or it is gone."""

import json
import math
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from sqlite3 import Row
from typing import Any

import polars as pl

from dockprice.report.wording import count, day
from dockprice.scenario.limits import MEASURES, Load
from dockprice.scheduling.still_over import amount
from dockprice.workspace import book, changes, receipts, vendors
from dockprice.workspace.models import State
from dockprice.workspace.storage import DOCKPRICE, Session

Line = dict[str, Any]
_AWAITED = "state = 'missed' AND came_on IS NULL"  # Its receipt may only have been entered late.
SET_BACK = "This was in the ERP, but the latest export has the old day. Check which day holds."
_PASSED = "found that the new day has passed for {}"
_NEVER_WRITTEN = "The agreed day has passed, and the ERP still has the old one. Check when it comes."
_LOCKED = "The order is now locked, or on its way, and still has its old day. Check which day holds."
_COUNTED = ("units", "cases", "pallets")  # A weight or a volume may be in another unit than its limit.
_MUCH_LARGER = 1.2
_SAID: dict[State, str] = {
    "written": "found {} in the ERP",
    "agreed": "found that the ERP does not have {} after all",
    "kept": "found that the vendor kept {}",
    "missed": "found that the vendor missed {}",
    "gone": "found that the export no longer has the orders of {}",
}


def settle(session: Session, new_lines: Collection[int] | None, renamed: Collection[str] = ()) -> None:
    """`new_lines` are the ids that a new export of orders brought, or None if only receipts have come.

    `renamed` are the vendors that it calls by a new name.
    """
    rows = changes.stored(
        session, f"is_open OR ({_AWAITED} AND new_due_on > ?)", str(session.today - book.KEPT_WHEN_GONE)
    )
    lines = book.lines(session)
    orders, ids = [row["order"] for row in rows], [one for row in rows for one in json.loads(row["lines"])]
    added: dict[tuple, list[Line]] = defaultdict(list)
    for line in lines.filter(pl.col("id").is_in(list(new_lines or ())), _among(orders)).to_dicts():
        added[line["order"] or line["vendor"], *_place(line)].append(line)
    known = {line["id"]: line for line in lines.filter(pl.col("id").is_in(ids)).to_dicts()}
    came: dict[str | None, list[Line]] = defaultdict(list)
    since = date.fromisoformat(min((row["proposed_on"] for row in rows), default=str(session.today)))
    for one in receipts.rows(session).filter(pl.col("received_on") >= since, _among(orders)).to_dicts():
        came[one["order"] or one["vendor"]].append(one)

    sizes = dict(lines.filter(_among(orders))["order"].value_counts().rows())

    found = _Findings(session, is_new_export=new_lines is not None)
    for row in rows:
        own = [known[one] for one in json.loads(row["lines"]) if one in known]
        name, places = row["order"] or row["vendor"], {_place(one) for one in own} | {_old(row)}
        if not any(one["state"] != book.GONE for one in own):
            places.add(_new(row))
        if row["vendor"] not in renamed and found.has_changed_hands(row, own):
            continue
        if row["is_open"]:
            more = [one for place in sorted(places) for one in added.pop((name, *place), ())]
            _follow(session, row, own := own + more, len(more))
        came_on = _day_of_receipt(row, own, came[name], sizes.get(row["order"], 0), session.today)
        found.look_at(row, own, came_on)
    found.record()


class _Findings:
    def __init__(self, session: Session, is_new_export: bool) -> None:
        self._session, self._is_new_export = session, is_new_export
        self._steps: dict[tuple[State, str], list[Row]] = defaultdict(list)
        self._came: dict[int, date] = {}
        self._needless: list[tuple[Row, str]] = []
        self._overruled: list[tuple[Row, str]] = []

    def has_changed_hands(self, row: Row, lines: list[Line]) -> bool:
        """One vendor's answer does not hold for another."""
        others = {line["vendor"] for line in lines if line["state"] != book.GONE} - {None, row["vendor"]}
        others = {name for name in others if row["vendor"] and not vendors.are_alike(row["vendor"], name)}
        if has := bool(others) and row["state"] in (*changes.VENDOR_KNOWS, "refused"):
            self._overruled.append((row, f"the order is now from {min(others)}"))
        return has

    def look_at(self, row: Row, lines: list[Line], came_on: date | None) -> None:
        waiting = [line for line in lines if line["state"] != book.GONE]
        state = row["earlier"] if row["state"] == "gone" else row["state"]
        if state == "missed":
            if came_on:
                self._has_come(row, "agreed", came_on)
        elif state in ("rejected", "refused"):
            self._stays(row, lines, waiting)
        elif came_on:
            self._has_come(row, state, came_on)
        elif not waiting:
            self._is_gone(row, state, bool(lines))
        elif self._is_new_export:
            self._is_open(row, state, waiting)

    def record(self) -> None:
        for (state, did), rows in self._steps.items():
            to_check = {_SAID["agreed"]: SET_BACK, _PASSED: _NEVER_WRITTEN}.get(did)
            changes.step(self._session, rows, state, did, DOCKPRICE, came_on=self._came, for_planner=to_check)
        changes.withdraw(self._session, self._needless, DOCKPRICE, lambda _: changes.Left())
        changes.withdraw(self._session, self._overruled, DOCKPRICE, _to_check)

    def _becomes(self, row: Row, state: State, did: str = "") -> None:
        self._steps[state, did or _SAID[state]].append(row)

    def _stays(self, row: Row, lines: list[Line], waiting: list[Line]) -> None:
        if not lines:
            self._session.sql("UPDATE changes SET is_open = 0 WHERE number = ?", (row["number"],))
        elif _new(row) in map(_place, waiting) and self._is_new_export:
            said = "The ERP has the new day all the same."
            if said not in (row["note"] or ""):
                told = f"The ERP has the day that was {row['state']}. Check which day holds."
                query = "UPDATE changes SET for_planner = ?, note = ? WHERE number = ?"
                self._session.sql(query, (told, f"{row['note'] or ''} {said}".strip(), row["number"]))

    def _has_come(self, row: Row, state: State, came_on: date) -> None:
        as_asked = came_on.isoformat() == row["new_due_on"]
        if state in ("agreed", "written") or (as_asked and state in ("accepted", "asked")):
            self._came[row["number"]] = came_on
            self._becomes(row, "kept" if as_asked else "missed")
        else:
            self._needless.append((row, f"the order came on {day(came_on)}, before any agreement"))

    def _is_gone(self, row: Row, state: State, is_remembered: bool) -> None:
        if state == "proposed":
            self._needless.append((row, "the export no longer has the order"))
        elif row["state"] != "gone":
            self._becomes(row, "gone")
        elif not is_remembered:
            self._session.sql("UPDATE changes SET is_open = 0 WHERE number = ?", (row["number"],))

    def _is_open(self, row: Row, state: State, waiting: list[Line]) -> None:
        places = set(map(_place, waiting))
        offer = (row["new_node"], row["offered_on"]) if state == "countered" else None
        if places == {_new(row)} or places == {offer}:
            if places == {offer}:
                query = "UPDATE changes SET new_due_on = offered_on WHERE number = ?"
                self._session.sql(query, (row["number"],))
            if row["state"] != "written":
                self._becomes(row, "written")
        elif others := sorted(places - {_old(row), _new(row)}):
            node, due = others[0]
            has = (
                "no day for it"
                if due == "None"
                else f"it on {_day(due)}" + f" at {node}" * (node != row["node"])
            )
            if state in ("agreed", "written") and row["new_due_on"] < str(self._session.today):
                self._becomes(row, "missed")  # It was given a later day because it had not come.
            else:
                self._overruled.append((row, f"the ERP now has {has}"))
        elif state in ("proposed", "accepted") and any(line["locked"] for line in waiting):
            self._overruled.append((row, "the order is locked, or on its way"))
        elif state in ("agreed", "written") and row["new_due_on"] < str(self._session.today):
            self._becomes(row, "missed", _PASSED)
        elif state == "written" and any(
            one.state == "agreed" for one in changes.steps(self._session, row["number"])
        ):
            self._becomes(row, "agreed")
        elif state == "written":
            self._overruled.append((row, "the ERP has its old day again"))
        elif row["state"] == "gone":
            self._becomes(row, state, "found the orders of {} in the export again")
        elif any(line["locked"] for line in waiting):
            self._remark_once(row, "found a lock on the order of {}", _LOCKED)

    def _remark_once(self, row: Row, did: str, for_planner: str) -> None:
        start = did.partition("{}")[0]
        if not any(one.did.startswith(start) for one in changes.steps(self._session, row["number"])):
            changes.remark(self._session, row, did, for_planner)


def _day_of_receipt(
    row: Row, lines: list[Line], received: list[Line], lines_of_order: int, today: date
) -> date | None:
    """The day on which most of it came. While some is still open, that may yet be the new day."""
    days = {row["due_on"], row["new_due_on"], *(str(line["due_on"]) for line in lines)}
    keys = {line["line"] for line in lines if line["line"] and not line["schedule_line"]}
    is_waiting = any(line["state"] != book.GONE for line in lines)
    if is_waiting and str(today) <= row["new_due_on"]:
        return None
    amounts: dict[date, float] = defaultdict(float)
    for one in received:
        # An order may have other deliveries, so while its lines are open a receipt must surely be theirs.
        fits = len(lines) == lines_of_order if is_waiting else str(one["due_on"]) in days
        is_here = one["node"] in (None, row["node"], row["new_node"])
        if (fits or one["line"] in keys) and is_here and str(one["received_on"]) >= row["proposed_on"]:
            size = next((one[name] for name in MEASURES if one[name] is not None), 1)
            amounts[one["received_on"]] += size * (1 if one["filled"] is None else one["filled"])
    return max(sorted(amounts), key=amounts.__getitem__, default=None)


def _follow(session: Session, row: Row, lines: list[Line], added: int) -> None:
    """A line that is added to a delivery is on the same truck, and a name may have been corrected."""
    if not (waiting := [line for line in lines if line["state"] != book.GONE]):
        return
    new = {"lines": json.dumps([line["id"] for line in lines])} | {
        n: waiting[0][n] for n in ("vendor", "order")
    }
    new["names"] = changes.searched_names(new["vendor"], new["order"], row["node"], row["new_node"])
    new |= _resized(session, row, waiting, added)
    if row["state"] in changes.VENDOR_KNOWS and not vendors.are_alike(
        row["vendor"] or "", new["vendor"] or ""
    ):
        said = f"Check that {new['vendor']} is the same company as {row['vendor']}, which was asked."
        changes.remark(session, row, f"found the name {new['vendor']} on the order of {{}}", said)
    if changed := {name: value for name, value in new.items() if value != row[name]}:
        columns = ", ".join(f'"{name}" = ?' for name in changed)
        session.sql(f"UPDATE changes SET {columns} WHERE number = ?", (*changed.values(), row["number"]))


def _resized(session: Session, row: Row, waiting: list[Line], added: int) -> dict[str, str]:
    """Its amounts never fall, since the lines of a delivery that has partly come show only what is left."""
    before = json.loads(row["amounts"] or "{}")
    now = {name: sum(line[name] or 0 for line in waiting) for name in before}
    now |= {"pallets": math.ceil(round(now["pallets"], 6))} if "pallets" in now else {}
    if (first := next(iter(now), None)) is None or not now[first] or not (added or first in _COUNTED):
        return {}
    size = amount(now[first], Load(first))
    if row["state"] in changes.MOVED and (added or now[first] > _MUCH_LARGER * (before[first] or 0)):
        found = count(added, "new line") if added else "more goods"
        said = f"The delivery was {row['size']}, and is now {size}. Check that the day holds."
        changes.remark(session, row, f"found {found} in the delivery of {{}}", said)
    return {"amounts": json.dumps({name: max(now[name], before[name] or 0) for name in now}), "size": size}


def _to_check(row: Row) -> changes.Left:
    if row["state"] in ("proposed", "accepted"):
        return changes.Left()
    vendor, asked = row["vendor"] or "the vendor", _day(row["new_due_on"])
    return changes.Left(for_planner=f"Check with {vendor} which day holds. They were asked for {asked}.")


def _among(orders: list[str | None]) -> pl.Expr:
    return pl.col("order").is_in(pl.Series(orders, dtype=pl.String).implode(), nulls_equal=True)


def _place(line: Line) -> tuple[str, str]:
    return line["node"] or "", str(line["due_on"])


def _old(row: Row) -> tuple[str, str]:
    return row["node"], row["due_on"]


def _new(row: Row) -> tuple[str, str]:
    return row["new_node"], row["new_due_on"]


def _day(text: str) -> str:
    return day(date.fromisoformat(text))
