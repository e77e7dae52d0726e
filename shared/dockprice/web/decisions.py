"""Accepting and rejecting a schedule's changes."""

from collections.abc import Sequence
from datetime import timedelta
from sqlite3 import Connection
from typing import get_args

import polars as pl

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict
from dockprice.report.wording import count
from dockprice.tables import output_file
from dockprice.tables.writing import with_whole_numbers
from dockprice.web import history
from dockprice.web.folder import Folder
from dockprice.web.models import Change, ChangedLimit, Changes, Decide, Decision, Run, Withdrawn
from dockprice.web.views import View

Settled = pl.DataFrame  # the columns `MOVE`, `lines`, `rejected`, `by` and `withdrawn`
MOVE = ("vendor", "order", "node", "due_on", "new_node", "new_due_on")
_VENDOR = pl.col("vendor").fill_null("")
_NONE = pl.DataFrame(
    schema={name: pl.Date if name.endswith("_on") else pl.String for name in (*MOVE, "by", "withdrawn")}
    | {"rejected": pl.Boolean}
)
_HOLDS = pl.col("withdrawn").is_null()


def decide(folder: Folder, by: str, run: Run, wanted: Decide) -> None:
    ways = wanted.changes, wanted.shown, wanted.vendor, wanted.rest or None
    if sum(way is not None for way in ways) != 1:
        raise InputError("give one of changes, shown, vendor and rest", code="bad-request")
    if run.workspace:
        raise Conflict("This run only proposes. Decide on the changes in its workspace.")
    with folder.writing() as connection:
        rows = _decided(connection, folder, run)
        if (numbers := wanted.changes if wanted.shown is None else list(wanted.shown)) is not None:
            chosen = rows.filter(pl.col("number").is_in(numbers))
            if unknown := set(numbers) - set(chosen["number"]):
                raise InputError(f"this run has no change {min(unknown)}", code="unknown-name")
            what = f"the change to {chosen['order'][0]}" if len(chosen) == 1 else count(len(chosen), "change")
        elif wanted.vendor is not None:
            if not len(chosen := rows.filter(_VENDOR.eq(wanted.vendor))):
                raise InputError(
                    f"this run has no change for the vendor {wanted.vendor!r}", code="unknown-name"
                )
            what = f"{count(len(chosen), 'change')} for {wanted.vendor or 'orders with no vendor'}"
        else:
            chosen = _found(rows, wanted.find).filter(pl.col("settled_in").is_null(), decision="undecided")
            what = f"the remaining {count(len(chosen), 'change')}"
        _refuse_overwriting(chosen, wanted)
        values = [(run.id, number, wanted.decision, by) for number in chosen["number"]]
        connection.executemany("INSERT OR REPLACE INTO decisions VALUES (?, ?, ?, ?)", values)
        if values:
            verb = "reopened" if wanted.decision == "undecided" else wanted.decision
            history.note(connection, by, f"{verb} {what}", run=run.id)


def listed(
    folder: Folder, run: Run, most: int, skip: int = 0, find: str = "", decision: Decision | None = None
) -> Changes:
    rows = decided(folder, run)
    matching = _found(rows, find)
    if decision:
        matching = matching.filter(decision=decision)
    page = matching.slice(skip, most).to_dicts()
    vendors = rows.select("decision", vendor=_VENDOR).filter(
        pl.col("vendor").is_in([row["vendor"] or "" for row in page])
    )
    earlier = _carried(folder, run.id)
    return Changes(
        counts=_counts(rows),
        kept=len(earlier.filter(_HOLDS, "rejected")),
        vendors={name: _counts(own) for (name,), own in vendors.partition_by("vendor", as_dict=True).items()},
        matching=len(matching),
        changes=[Change(**row) for row in page],
        withdrawn=[Withdrawn(**row, why=row["withdrawn"]) for row in earlier.filter(~_HOLDS).to_dicts()],
    )


def decided(folder: Folder, run: Run) -> pl.DataFrame:
    """The run's changes, each with its `decision` and `by` whom."""
    with folder.reading() as connection:
        return _decided(connection, folder, run)


def accepted(folder: Folder, run: Run) -> pl.DataFrame:
    rows = decided(folder, run).filter(decision="accepted")
    return with_whole_numbers(
        rows.drop("number", "size", "decision", "settled_in").rename({"by": "accepted_by"})
    )


def check_erp_file(folder: Folder, run: Run) -> None:
    """The file for the ERP has every proposed change, so it is withheld if any must not be made."""
    if len(
        decided(folder, run).filter((pl.col("decision") == "rejected") | pl.col("settled_in").is_not_null())
    ):
        raise Conflict(
            "This file has changes that were rejected or withdrawn. Schedule again, and take that run's."
        )


def later_runs(folder: Folder, run: Run) -> list[str]:
    """Those that repeat this one, or repeat those in turn, and are no what-ifs. The newest is last."""
    with folder.reading() as connection:
        return [one for one, is_later, what_if in _related(connection, run) if is_later and not what_if]


def settled(folder: Folder, run: Run, limits: Sequence[ChangedLimit]) -> Settled | None:
    """What a further run must keep to: this run's decisions, and what related runs rejected.

    A move was accepted on this run's limits, so it is withdrawn if it goes to one of the lowered `limits`.
    """
    if run.progress.status != "done":
        return handed_on(folder, run.id)
    rows = decided(folder, run).filter(pl.col("decision") != "undecided")
    lowered = [
        (node, one.date + timedelta(day), "lowered" if one.limit else "closed")
        for one in limits
        for node in one.of.members
        for day in range(7 if one.of.per == "week" else 1)
    ]
    places = pl.DataFrame(
        lowered, {"new_node": pl.String, "new_due_on": pl.Date, "why": pl.String}, orient="row"
    )
    places = places.group_by("new_node", "new_due_on").agg(pl.col("why").min())
    rejected = pl.col("decision") == "rejected"
    own = rows.join(places, on=["new_node", "new_due_on"], how="left").select(
        *MOVE, "by", "lines", rejected=rejected, withdrawn=pl.when(~rejected).then("why")
    )
    is_made = (pl.col("node") == pl.col("new_node")) & (pl.col("due_on") == pl.col("new_due_on"))
    earlier = _carried(folder, run.id).filter(pl.col("rejected") | (is_made & _HOLDS)).drop("withdrawn")
    with folder.reading() as connection:
        others = _settled_elsewhere(connection, folder, run).filter("rejected").drop("settled_in")
    every = pl.concat([earlier, own, others], how="diagonal_relaxed")
    return every.unique([*MOVE[:4], "rejected"], keep="first", maintain_order=True)


def hand_on(folder: Folder, run_id: str, rows: Settled) -> None:
    with output_file(folder.of_run(run_id) / "settled.parquet") as path:
        rows.write_parquet(path)


def handed_on(folder: Folder, run_id: str) -> Settled | None:
    path = folder.of_run(run_id) / "settled.parquet"
    return pl.read_parquet(path.read_bytes()) if path.exists() else None


def _refuse_overwriting(chosen: pl.DataFrame, wanted: Decide) -> None:
    for row in chosen.filter(pl.col("decision") != wanted.decision).iter_rows(named=True):
        if row["settled_in"] and (wanted.decision != "rejected"):
            what = "was rejected" if row["decision"] == "rejected" else "is to a day that was closed"
            address = f"/runs/{row['settled_in']}/changes"
            raise Conflict(f"The change to {row['order']} {what} in another run, which holds: see {address}.")
        if wanted.shown and row["decision"] != wanted.shown[row["number"]]:
            did = "reopened" if row["decision"] == "undecided" else row["decision"]
            raise Conflict(
                f"{row['by']} has {did} the change to {row['order']} meanwhile, so nothing was changed. "
                "Load the page again to see it."
            )


def _carried(folder: Folder, run_id: str) -> Settled:
    """What a finished run made of the decisions that were handed on to it."""
    rows = View.at(folder, run_id).settled
    rows = handed_on(folder, run_id) if rows is None else rows  # Earlier releases kept no such record.
    return _NONE if rows is None else pl.concat([_NONE, rows], how="diagonal_relaxed")


def _related(connection: Connection, run: Run) -> list[tuple[str, bool, bool]]:
    """The finished runs that this one repeats or that repeat it: the id, whether later, whether a what-if."""
    query = """SELECT id, json_extract(record, '$.parent'), status,
        json_extract(record, '$.what_if') OR json_array_length(record, '$.changed_limits')
        FROM runs JOIN jobs ON subject = id AND kind = 'schedule'
        WHERE json_extract(record, '$.inputs') IS ? ORDER BY runs.rowid"""
    rows = connection.execute(query, (run.inputs,)).fetchall()
    earlier, later = {run.parent}, {run.id}
    for (one, parent, *_), (other, its_parent, *_) in zip(rows, reversed(rows), strict=True):
        later |= {one} if parent in later else set()
        earlier |= {its_parent} if other in earlier else set()
    related = (earlier | later) - {run.id}
    return [
        (one, one in later, bool(what_if))
        for one, _, status, what_if in rows
        if one in related and status == "done"
    ]


def _settled_elsewhere(connection: Connection, folder: Folder, run: Run) -> Settled:
    """What related runs rejected, and the moves that later ones found closed, and `settled_in` which."""
    found = [_NONE.with_columns(settled_in=pl.lit(None, pl.String))]
    for one, is_later, what_if in _related(connection, run):
        if len(own := _stored(connection, one).filter(decision="rejected")):
            own = View.at(folder, one).changes.join(own, on="number")
            found.append(own.select(*MOVE, "by", "lines", rejected=True, settled_in=pl.lit(one)))
        if is_later and (run.what_if or not what_if):
            found.append(
                _carried(folder, one).filter(withdrawn="closed").with_columns(settled_in=pl.lit(one))
            )
    return pl.concat(found, how="diagonal_relaxed")


def _stored(connection: Connection, run_id: str) -> pl.DataFrame:
    found = connection.execute("SELECT number, decision, who FROM decisions WHERE run = ?", (run_id,))
    schema = {"number": pl.Int64, "decision": pl.String, "by": pl.String}
    return pl.DataFrame(list(map(tuple, found)), schema, orient="row")


def _decided(connection: Connection, folder: Folder, run: Run) -> pl.DataFrame:
    if run.kind != "schedule":
        raise Conflict("Only a schedule has order changes.")
    view, nobody = View.of(folder, run), pl.lit(None, pl.String)
    rows = view.changes.with_columns(decision=pl.lit("undecided"), by=nobody, settled_in=nobody)
    keys = rows.select("number", *MOVE)
    accepted = keys.join(_carried(folder, run.id).filter(_HOLDS, ~pl.col("rejected")), MOVE, nulls_equal=True)
    # A vendor whose name this run does not know has had it corrected.
    elsewhere = keys.join(
        _settled_elsewhere(connection, folder, run), MOVE[1:4], nulls_equal=True, suffix="_"
    )
    if len(elsewhere):
        known = pl.col("vendor_").is_in(view.orders["vendor"].unique().implode(), nulls_equal=True)
        elsewhere = elsewhere.filter(
            pl.col("vendor").eq_missing(pl.col("vendor_")) | ~known,
            pl.col("rejected") | pl.all_horizontal(pl.col(name) == pl.col(f"{name}_") for name in MOVE[4:]),
        )
    decision = pl.when("rejected").then(pl.lit("rejected")).otherwise(pl.lit("undecided"))
    own = _stored(connection, run.id)
    for decided in (
        accepted.select("number", "by", decision=pl.lit("accepted")),
        own,
        elsewhere.join(own.filter(decision="rejected"), on="number", how="anti")
        .sort("rejected")
        .select("number", "by", "settled_in", decision=decision),
    ):
        rows = rows.update(decided.unique("number", keep="last"), on="number")
    return rows.sort("number")


def _found(rows: pl.DataFrame, find: str) -> pl.DataFrame:
    """`find` is a part of a vendor's, an order's or a node's name."""
    names = pl.col("vendor", "order", "node", "new_node").str.to_lowercase()
    return rows.filter(pl.any_horizontal(names.str.contains(find.lower(), literal=True)))


def _counts(rows: pl.DataFrame) -> dict[Decision, int]:
    return {name: int((rows["decision"] == name).sum()) for name in get_args(Decision)}
