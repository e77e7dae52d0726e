"""The life of a change: the steps that it may take, and the record of each."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from sqlite3 import Row
from typing import Any, NamedTuple, get_args

import polars as pl

from dockprice.report.wording import count, day
from dockprice.workspace.models import OrderChange, Selection, State, Step
from dockprice.workspace.storage import DOCKPRICE, Session

# In the first states a schedule counts the delivery on its new day, and in the others it stays where it is.
MOVED: tuple[State, ...] = ("accepted", "asked", "agreed", "written")
STAYING: tuple[State, ...] = ("rejected", "refused", "countered")
VENDOR_KNOWS: tuple[State, ...] = ("asked", "countered", "agreed", "written")
_ENDED: tuple[State, ...] = ("kept", "missed", "withdrawn")
NUMBERED = "number IN (SELECT value FROM json_each(?))"
# A person must see to these. One that was withdrawn before its vendor was asked is only news.
TO_TELL = "to_tell > ''"  # SQLite would not use the index for IS NOT NULL.
TO_CHECK = f"{TO_TELL} AND for_planner IS NOT NULL AND (state, earlier) != ('withdrawn', 'accepted')"
CHANGED_SINCE = "number IN (SELECT change FROM steps WHERE event > ?)"
_NAMED = 5  # orders in a line of the history
_LISTED = 'ORDER BY vendor, due_on, "order", number'
_NEWEST = "ORDER BY number DESC"


class Left(NamedTuple):
    """What is left to be done about a change. Its `to_tell` says both parts."""

    for_vendor: str | None = None  # what follows "Tell the vendor that"
    for_planner: str | None = None


def where(wanted: Selection) -> tuple[str, list[Any]]:
    """A condition in SQL, and its values."""
    terms = {
        NUMBERED: None if wanted.changes is None else json.dumps(wanted.changes),
        "state = ?": wanted.state,
        "vendor IS NULLIF(?, '')": wanted.vendor,
        "instr(names, ?)": wanted.find.casefold() or None,
        "number <= ?": wanted.up_to,
        f"NOT {CHANGED_SINCE}": wanted.as_of,
    }
    given = {term: value for term, value in terms.items() if value is not None}
    return " AND ".join(given) or "1", list(given.values())


def stored(session: Session, condition: str, *values: Any) -> list[Row]:
    return session.sql(f"SELECT * FROM changes WHERE {condition}", values).fetchall()


def listed(
    session: Session, wanted: Selection, most: int, skip: int = 0, since: int | None = None
) -> list[OrderChange]:
    """By vendor. Those that have ended, and a list of all, have the latest first.

    A change that has left the wanted state `since` that event keeps its place.
    """
    condition, values = where(wanted if since is None else wanted.model_copy(update={"state": None}))
    if since is not None:
        condition, values = f"{condition} AND (state = ? OR {CHANGED_SINCE})", [*values, wanted.state, since]
    order = _NEWEST if wanted.state in (None, "gone", *_ENDED, "rejected", "refused") else _LISTED
    return [
        OrderChange(**row)
        for row in stored(session, f"{condition} {order} LIMIT ? OFFSET ?", *values, most, skip)
    ]


def counts(session: Session, wanted: Selection | None = None) -> dict[str, int]:
    """By state."""
    condition, values = where(wanted or Selection())
    query = f"SELECT state, count(*) FROM changes WHERE {condition} GROUP BY state"
    return dict.fromkeys(get_args(State), 0) | dict(map(tuple, session.sql(query, values)))


def of_order(session: Session, order: str) -> list[OrderChange]:
    return [OrderChange(**row) for row in stored(session, f'"order" = ? {_NEWEST}', order)]


def to_tell(session: Session) -> list[OrderChange]:
    """Those that leave someone to be told, the most urgent first."""
    return [OrderChange(**row) for row in stored(session, f"{TO_TELL} ORDER BY new_due_on")]


def withdrawn_since(session: Session, event: int) -> list[OrderChange]:
    condition = "number IN (SELECT change FROM steps WHERE event > ? AND state = 'withdrawn')"
    return [OrderChange(**row) for row in stored(session, condition, event)]


def highest_number(session: Session) -> int:
    return session.sql("SELECT coalesce(max(number), 0) FROM changes").fetchone()[0]


def steps(session: Session, number: int) -> list[Step]:
    query = """SELECT at, who AS "by", did, state FROM steps JOIN events ON event = number
        WHERE change = ? ORDER BY event"""
    return [Step(**row) for row in session.sql(query, (number,))]


def by_line(session: Session, condition: str = "is_open", *values: Any) -> pl.DataFrame:
    """A row for each line of these changes, with its `id` in the book."""
    dates = "due_on", "first_due_on", "new_due_on"
    schema = {"number": pl.Int64} | dict.fromkeys(("state", "node", "new_node", *dates, "lines"), pl.String)
    found = session.sql(f"SELECT {', '.join(schema)} FROM changes WHERE {condition}", values)
    frame = pl.DataFrame(list(map(tuple, found)), schema, orient="row")
    ids = pl.col("lines").str.json_decode(pl.List(pl.Int64))
    frame = frame.with_columns(pl.col(dates).str.to_date("%Y-%m-%d"), id=ids)
    return frame.drop("lines").explode("id")


def step(
    session: Session, rows: Sequence[Row], state: State, did: str, by: str | None = None, **more: Any
) -> None:
    """Bring these changes to a state. In `did`, `{}` stands for them. Each of `more` is a further column,
    with one value for all, or a mapping from their numbers to theirs."""
    if not rows:
        return
    vendors = {row["vendor"] for row in rows}
    event = session.record(
        did.replace("{}", named(rows), 1), vendors.pop() if len(vendors) == 1 else None, by
    )
    fields: dict[str, Any] = {
        "state": state,
        "is_open": state not in _ENDED,
        "since": session.today,
        "by": by or session.by,
    }
    fields |= {"note": None, "for_planner": None} | more
    columns = ", ".join(f'"{name}" = ?' for name in fields)

    def value(given: Any, number: int) -> Any:
        own = given.get(number) if isinstance(given, Mapping) else given
        return own.isoformat() if isinstance(own, date) else own

    numbers = [row["number"] for row in rows]
    session.many(
        f"UPDATE changes SET earlier = state, {columns} WHERE number = ?",
        ([*(value(given, number) for given in fields.values()), number] for number in numbers),
    )
    session.many("INSERT INTO steps VALUES (?, ?, ?)", ((number, event, state) for number in numbers))
    session.outdate()


def remark(session: Session, row: Row, did: str, for_planner: str) -> None:
    """Record something about a change that leaves its state as it is, and ask the planner to look."""
    event = session.record(did.replace("{}", named([row]), 1), row["vendor"], DOCKPRICE)
    session.sql("INSERT INTO steps VALUES (?, ?, ?)", (row["number"], event, row["state"]))
    session.sql("UPDATE changes SET for_planner = ? WHERE number = ?", (for_planner, row["number"]))


def withdraw(
    session: Session,
    reasons: Iterable[tuple[Row, str]],
    by: str | None = None,
    left: Callable[[Row], Left] | None = None,
) -> None:
    """Each by name, with its reason. A proposal that nobody has touched simply goes."""
    for row, reason in reasons:
        if row["earlier"] is None:
            session.sql("DELETE FROM changes WHERE number = ?", (row["number"],))
            continue
        note, (for_vendor, for_planner) = reason[0].upper() + reason[1:] + ".", (left or _is_off)(row)
        more = {"note": note, "for_vendor": for_vendor or row["for_vendor"], "for_planner": for_planner}
        step(session, [row], "withdrawn", f"withdrew {{}}: {reason}", by, **more)


def _is_off(row: Row) -> Left:
    state = row["state"]
    if state not in VENDOR_KNOWS:
        unasked = state == "accepted" and not row["for_vendor"]
        return Left(None, "The vendor had not been asked, so nobody needs to be told." if unasked else None)
    if state == "written":
        set_back = f"The ERP was given that day: set it back to {_day(row['due_on'])}, or agree a new one."
        return Left(f"{_day(row['new_due_on'])} is off", set_back)
    return Left(
        called_off(row), "If the ERP was given the new day, set it back." if state == "agreed" else None
    )


def called_off(row: Row) -> str:
    new, old = _day(row["new_due_on"]), _day(row["due_on"])
    if row["node"] != row["new_node"]:
        new, old = f"{new} at {row['new_node']}", f"{old} at {row['node']}"
    return f"{new} is off, and {old} stands"


def _day(text: str) -> str:
    return day(date.fromisoformat(text))


def named(rows: Sequence[Row]) -> str:
    """As in `the change to A1`, or `12 changes (A1, A2, A3, A4, A5 and 7 more)`."""
    names = [row["order"] or f"an order from {row['vendor']}" for row in rows[:_NAMED]]
    if len(rows) == 1:
        return f"the change to {names[0]}"
    more = f" and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)
    return f"{count(len(rows), 'change')} ({', '.join(names)}{more})"


def searched_names(*names: str | None) -> str:
    """What `find` looks in."""
    return "\n".join(filter(None, names)).casefold()
