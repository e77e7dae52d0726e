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
from dockprice.web.models import Change, ChangedLimit, Changes, Decide, Decision, Run
from dockprice.web.views import View

Settled = pl.DataFrame  # the columns `MOVE`, `rejected` and `by`
MOVE = ("vendor", "order", "node", "due_on", "new_node", "new_due_on")
_VENDOR = pl.col("vendor").fill_null("")


def decide(folder: Folder, by: str, run: Run, wanted: Decide) -> None:
    if [wanted.changes is not None, wanted.vendor is not None, wanted.rest].count(True) != 1:
        raise InputError("give one of changes, vendor and rest", code="bad-request")
    if run.workspace:
        raise Conflict("This run only proposes. Decide on the changes in its workspace.")
    with folder.writing() as connection:
        rows = _decided(connection, folder, run)
        if wanted.changes is not None:
            chosen = rows.filter(pl.col("number").is_in(wanted.changes))
            if unknown := set(wanted.changes) - set(chosen["number"]):
                raise InputError(f"this run has no change {min(unknown)}", code="unknown-name")
            what = f"the change to {chosen['order'][0]}" if len(chosen) == 1 else count(len(chosen), "change")
        elif wanted.vendor is not None:
            if not len(chosen := rows.filter(_VENDOR.eq(wanted.vendor))):
                raise InputError(
                    f"this run has no change for the vendor {wanted.vendor!r}", code="unknown-name"
                )
            what = f"{count(len(chosen), 'change')} for {wanted.vendor or 'orders with no vendor'}"
        else:
            chosen = _found(rows, wanted.find).filter(decision="undecided")
            what = f"the remaining {count(len(chosen), 'change')}"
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
    earlier = handed_on(folder, run.id)
    return Changes(
        counts=_counts(rows),
        kept=0 if earlier is None else int(earlier["rejected"].sum()),
        vendors={name: _counts(own) for (name,), own in vendors.partition_by("vendor", as_dict=True).items()},
        matching=len(matching),
        changes=[Change(**row) for row in page],
    )


def decided(folder: Folder, run: Run) -> pl.DataFrame:
    """The run's changes, each with its `decision` and `by` whom."""
    with folder.reading() as connection:
        return _decided(connection, folder, run)


def accepted(folder: Folder, run: Run) -> pl.DataFrame:
    rows = decided(folder, run).filter(decision="accepted")
    return with_whole_numbers(rows.drop("number", "size", "decision").rename({"by": "accepted_by"}))


def settled(folder: Folder, run: Run, limits: Sequence[ChangedLimit]) -> Settled | None:
    """What a further run must keep to: this run's decisions, and what earlier runs rejected.

    A move was accepted on the old `limits`, so it is open again where the limit that it goes to is lowered.
    """
    earlier = handed_on(folder, run.id)
    if run.progress.status != "done":
        return earlier
    rows = decided(folder, run).filter(pl.col("decision") != "undecided")
    lowered = [
        (node, one.date + timedelta(day))
        for one in limits
        if one.was is None or one.limit < one.was
        for node in one.of.members
        for day in range(7 if one.of.per == "week" else 1)
    ]
    places = pl.DataFrame(lowered, {"new_node": pl.String, "new_due_on": pl.Date}, orient="row")
    reopened = rows.filter(decision="accepted").join(places, on=places.columns, how="semi")
    rows = rows.join(reopened, on="number", how="anti")
    own = rows.select(*MOVE, "by", "lines", rejected=pl.col("decision") == "rejected")
    return own if earlier is None else pl.concat([earlier.filter("rejected"), own], how="diagonal")


def hand_on(folder: Folder, run_id: str, rows: Settled) -> None:
    with output_file(folder.of_run(run_id) / "settled.parquet") as path:
        rows.write_parquet(path)


def handed_on(folder: Folder, run_id: str) -> Settled | None:
    path = folder.of_run(run_id) / "settled.parquet"
    return pl.read_parquet(path.read_bytes()) if path.exists() else None


def _decided(connection: Connection, folder: Folder, run: Run) -> pl.DataFrame:
    if run.kind != "schedule":
        raise Conflict("Only a schedule has order changes.")
    rows = View.of(folder, run).changes.with_columns(decision=pl.lit("undecided"), by=pl.lit(None, pl.String))
    if (earlier := handed_on(folder, run.id)) is not None:
        accepted = earlier.filter(~pl.col("rejected")).unique(MOVE).select(*MOVE, _by="by")
        rows = rows.join(accepted, on=MOVE, how="left", nulls_equal=True, maintain_order="left")
        decision = pl.when(pl.col("_by").is_null()).then("decision").otherwise(pl.lit("accepted"))
        rows = rows.with_columns(decision=decision, by="_by").drop("_by")
    found = connection.execute("SELECT number, decision, who FROM decisions WHERE run = ?", (run.id,))
    schema = {"number": pl.Int64, "decision": pl.String, "by": pl.String}
    return rows.update(pl.DataFrame(list(map(tuple, found)), schema, orient="row"), on="number").sort(
        "number"
    )


def _found(rows: pl.DataFrame, find: str) -> pl.DataFrame:
    """`find` is a part of a vendor's, an order's or a node's name."""
    names = pl.col("vendor", "order", "node", "new_node").str.to_lowercase()
    return rows.filter(pl.any_horizontal(names.str.contains(find.lower(), literal=True)))


def _counts(rows: pl.DataFrame) -> dict[Decision, int]:
    return {name: int((rows["decision"] == name).sum()) for name in get_args(Decision)}
