"""The docks' limits and prices: those of the last file, with what was typed over them."""

from datetime import date, timedelta

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.report.wording import day
from dockprice.scenario.calendars import MONDAY_TO_FRIDAY, parse_weekdays, weekdays_text
from dockprice.scenario.limits import LimitPrices, Load
from dockprice.scheduling.limits import read_limit_rows
from dockprice.scheduling.result import LIMIT_KEY
from dockprice.scheduling.revisions import set_limits
from dockprice.tables import ReadOptions, Table
from dockprice.tables.reading import Readable
from dockprice.workspace.models import LimitChange, LimitKey
from dockprice.workspace.storage import Session
from dockprice.workspace.typed import REMOVED, Row, TypedTable

WHAT = "limits"
GUESS = "a guess"  # in place of a file's name
KEY = tuple(LimitKey.model_fields)
SCHEMA = {
    **dict.fromkeys((*LIMIT_KEY, "weekday"), pl.String),
    **dict.fromkeys(("week", "date"), pl.Date),
    **dict.fromkeys(("kind", "unit"), pl.String),
    **dict.fromkeys(("limit", "share", *LimitPrices._fields), pl.Float64),
}
UNDATED = pl.col("date").is_null() & pl.col("week").is_null()
_EARLIER = "limits-before-"


def label(key: Row) -> str:
    """As in `North (pallets a day, on 5 Feb 2027)`."""
    when = key.get("weekday") and f"on {short_weekdays(key['weekday'])}"
    when = f"in the week of {day(key['week'])}" if key.get("week") else when
    when = f"on {day(key['date'])}" if key.get("date") else when
    counts = f"{Load(key['measure'], key['category']).label} a {key['per']}"
    return f"{key['node']} ({', '.join(filter(None, (counts, when)))})"


def short_weekdays(text: str) -> str:
    return text.replace(weekdays_text(MONDAY_TO_FRIDAY), "Mon-Fri").replace(",", ", ")


def rows(session: Session) -> pl.DataFrame:
    """As they stand: a table of limits, with `by` whom each row was typed, or else null."""
    return session.frame("limits", SCHEMA | {"by": pl.String})


def as_table(frame: pl.DataFrame) -> pl.DataFrame:
    """As `schedule` reads it."""
    return frame.select(name for name in SCHEMA if name in ("node", "limit") or frame[name].count())


def checked(frame: pl.DataFrame) -> tuple[Table, date]:
    """As `read_limit_rows` gives them."""
    table, start = read_limit_rows(as_table(frame), None, ReadOptions())
    refuse_faults(table)
    return table, start


def refuse_faults(table: Table) -> None:
    """Rows of a table that nobody has seen are not worth naming."""
    if table.errors:
        raise InputError(
            Problem(f"{one.column or 'a row'}: {one.message}", code=one.code) for one in table.errors
        )


def read_file(source: Readable, options: ReadOptions) -> tuple[pl.DataFrame, list[Problem]]:
    table = read_limit_rows(source, None, options)[0]
    table.raise_errors()
    if not len(table.frame):
        raise InputError(table.problem("has no limit on what a dock receives", code="no-limits"))
    return _as_rows(table.frame), table.warnings


def take_file(session: Session, frame: pl.DataFrame, name: str) -> None:
    LIMITS.take_file(session, frame, name)
    rebuild(session)


def change(session: Session, wanted: LimitChange) -> None:
    key = _tidy_key(session, wanted)
    found = _exactly(rows(session), key).sort("limit").to_dicts()
    if wanted.remove:
        LIMITS.forget(session, key)
        if len(_exactly(LIMITS.from_file(session), key)):
            LIMITS.set(session, key, REMOVED, True)
        session.record(f"removed the limit of {label(key)}", key["node"])
    else:
        if wanted.values.limit is None and (not found or "limit" in wanted.values.model_fields_set):
            raise InputError("give the limit; 0 closes the dock", code="empty-cell")
        LIMITS.forget(session, key, REMOVED)
        if not (said := LIMITS.type_in(session, key, found[0] if found else {}, wanted.values, wanted.was)):
            return
        session.record(f"changed {label(key)}: {', '.join(said)}", key["node"])
    rebuild(session)


def rebuild(session: Session) -> None:
    """The limits of past days are kept, since what was saved then must not change with today's."""
    frame, typed = LIMITS.from_file(session).with_columns(by=pl.lit(None, pl.String)), dict[tuple, Row]()
    for cell in LIMITS.cells(session):
        typed.setdefault(tuple(cell.key.values()), {}).update({cell.field: cell.value, "by": cell.by})
    dated = []
    for parts, values in typed.items():
        key = dict(zip(KEY, parts, strict=True))
        if values.pop(REMOVED, False):
            frame = frame.filter(~_is(key, KEY))
        elif (key["date"] or key["week"]) and not len(_exactly(frame, key)):
            dated.append(key | values)
        else:
            frame = _typed_over(frame, key, values)
    frame = _with_dated(frame, [one for one in dated if one.get("limit") is not None])
    earlier = f"{_EARLIER}{session.today}"
    if len(rows(session)) and not session.frame(earlier).width:
        session.keep(earlier, rows(session))
    session.keep("limits", frame.sort(*LIMIT_KEY, "date", "week", "weekday"))


def through_time(session: Session) -> list[tuple[date, pl.DataFrame]]:
    """Each version, the oldest first, with the first day on which it no longer held."""
    names = session.sql("SELECT name FROM frames WHERE name LIKE ? ORDER BY name", (f"{_EARLIER}%",))
    earlier = [(date.fromisoformat(name.removeprefix(_EARLIER)), session.frame(name)) for (name,) in names]
    return [*earlier, (date.max, rows(session))]


def guessed(session: Session) -> list[str]:
    """The docks that have a limit which nobody has confirmed."""
    return _unconfirmed(session)["node"].unique().sort().to_list()


def confirmed(session: Session) -> pl.DataFrame:
    """The rows of the limits of which no part is a guess."""
    return rows(session).join(
        _unconfirmed(session), on=LIMIT_KEY, how="anti", nulls_equal=True, maintain_order="left"
    )


def _unconfirmed(session: Session) -> pl.DataFrame:
    if LIMITS.file_name(session) != GUESS:
        return rows(session).clear()
    typed = [cell.key for cell in LIMITS.cells(session) if cell.field == "limit"]
    return rows(session).join(
        pl.DataFrame(typed, {name: SCHEMA[name] for name in KEY}), on=KEY, how="anti", nulls_equal=True
    )


def running_out(session: Session, by: date) -> list[tuple[Row, date]]:
    """The limits that have only dated rows, and their last day, if that is earlier."""
    last = pl.coalesce("date", pl.col("week") + timedelta(6)).max()
    found = rows(session).group_by(LIMIT_KEY).agg(last=last, lasts=UNDATED.any())
    found = found.filter(~pl.col("lasts"), pl.col("last") < by).sort("last", *LIMIT_KEY)
    return [(row, row["last"]) for row in found.to_dicts()]


def _tidy_key(session: Session, wanted: LimitKey) -> Row:
    key, known = wanted.model_dump(include=set(KEY)), rows(session)
    if wanted.weekday:
        if not (days := parse_weekdays(wanted.weekday)):
            message = f"{wanted.weekday!r} is not a list of weekdays such as Mon-Fri or Mon,Wed,Sat"
            raise InputError(message, code="bad-option")
        key["weekday"] = weekdays_text(days)
    if wanted.per == "week" and key["date"]:
        key["week"], key["date"] = key["date"], None
    if key["weekday"] and (wanted.per == "week" or key["date"]):
        raise InputError("a limit for a date or a week cannot also name weekdays", code="conflicting-values")
    if key["week"] and not len(_exactly(known, key)):
        start = checked(known)[1] if len(known) else date(2024, 1, 1)
        key["week"] -= timedelta((key["week"] - start).days % 7)
    return key


def _typed_over(frame: pl.DataFrame, key: Row, values: Row) -> pl.DataFrame:
    """If the file has no such row, its rows for some of these weekdays give way too."""
    if len(_exactly(frame, key)):
        return _set(frame, _is(key, KEY), values)
    if values.get("limit") is not None:
        like = _covered(frame, key).head(1).to_dicts() or [{"kind": "ceiling"}]
        frame = pl.concat([frame, pl.DataFrame([like[0] | key], frame.schema)])
    within = pl.Series(
        [not _days(one) & ~_days(key["weekday"]) for one in frame["weekday"]], dtype=pl.Boolean
    )
    return _set(frame, _is(key, LIMIT_KEY) & UNDATED & within, values)


def _set(frame: pl.DataFrame, where: pl.Expr, values: Row) -> pl.DataFrame:
    cleared = {
        other: None for name, other in (("limit", "share"), ("overtime", "overtime_share")) if name in values
    }
    return frame.with_columns(
        pl.when(where).then(pl.lit(value, frame.schema[name])).otherwise(name).alias(name)
        for name, value in (values | cleared).items()
    )


def _with_dated(frame: pl.DataFrame, dated: list[Row]) -> pl.DataFrame:
    """A limit for one date has the prices of the row that would have held then."""
    new = pl.DataFrame([{"kind": "ceiling"} | one for one in dated], frame.schema)
    known = new.join(frame, on=LIMIT_KEY, how="semi", nulls_equal=True).filter(
        (pl.col("per") == "week") | pl.col("date").is_not_null()
    )
    if len(known):
        table = checked(frame)[0]
        set_limits(table, known.with_columns(date=pl.coalesce("date", "week")))
        made = _as_rows(table.frame).join(known.select(*KEY, "by"), on=KEY, nulls_equal=True)
        frame = pl.concat([frame, made.select(frame.columns)])
    frame = pl.concat([frame, new.join(known, on=KEY, how="anti", nulls_equal=True)])
    for one in (one for one in dated if one.keys() & set(LimitPrices._fields)):
        frame = _set(frame, _is(one, KEY), one)
    return frame


def _as_rows(frame: pl.DataFrame) -> pl.DataFrame:
    weekdays = {days: weekdays_text(days) for days in frame["_weekdays"].drop_nulls().unique()}
    named = pl.col("_weekdays").replace_strict(weekdays, default=None, return_dtype=pl.String)
    found = frame.with_columns(limit="amount", unit="_unit", weekday=named)
    return found.select(list(SCHEMA)).cast(pl.Schema(SCHEMA))


def _is(key: Row, names: tuple[str, ...]) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(key[name]) for name in names)


def _exactly(frame: pl.DataFrame, key: Row) -> pl.DataFrame:
    return frame.filter(_is(key, KEY))


def _days(weekday: str | None) -> int:
    return parse_weekdays(weekday or "") or MONDAY_TO_FRIDAY


def _covered(frame: pl.DataFrame, key: Row) -> pl.DataFrame:
    if len(found := _exactly(frame, key)):
        return found
    own = frame.filter(_is(key, LIMIT_KEY), UNDATED)
    days = 1 << key["date"].weekday() if key["date"] else _days(key["weekday"])
    return own.filter(pl.Series([bool(_days(one) & days) for one in own["weekday"]], dtype=pl.Boolean))


LIMITS = TypedTable("limits", SCHEMA, lambda key: dict(LimitKey.model_validate_json(key)), label, _covered)
