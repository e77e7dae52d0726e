"""Starting, listing and cancelling runs."""

from sqlite3 import Connection

from pydantic import BaseModel

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict
from dockprice.operations.replay import ReplayOptions
from dockprice.report.wording import count
from dockprice.web import approvals, decisions, history, inputs, jobs
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import Again, File, Inputs, Kind, NewRun, Progress, Reading, Run
from dockprice.web.store import Store
from dockprice.web.views import View, check_done

_NOUNS = {"search": "search", "schedule": "schedule", "replay": "replay", "track": "comparison with receipts"}
_LONGEST_NAME = 200
_NOT_STORED = {"progress", "headline", "in_force"}


class Sources(BaseModel):
    """What a run reads. It is fixed at the start, whatever becomes of the set of files afterwards."""

    files: list[File] = []
    prepared: list[File] = []
    reading: Reading = Reading()
    key: str = ""  # from which the services' id of the run follows
    scenario_of: str | None = None  # a run of the services, in place of files

    @classmethod
    def of(cls, given: Inputs) -> "Sources":
        return cls(files=given.files, prepared=given.prepared, reading=given.reading)


def start(store: Store, by: str, wanted: NewRun) -> Run:
    given = inputs.get(store.folder, wanted.inputs)
    if wanted.kind not in given.ready_for:
        state = "are still being read" if given.progress.open else "are not enough, or have problems"
        raise Conflict(f"A {_NOUNS[wanted.kind]} cannot start: these files {state}.")
    return start_on(store, by, wanted, given)


def start_on(store: Store, by: str, wanted: NewRun, given: Inputs) -> Run:
    wanted = wanted.model_copy(update={"name": wanted.name or given.name})
    if wanted.kind == "replay" and "notice" not in wanted.options.model_fields_set:  # Its default differs.
        wanted.options = wanted.options.model_copy(update={"notice": ReplayOptions.notice})
    run = Run(
        **wanted.model_dump(),
        id="",
        by=by,
        created_at=history.now(),
        made_up=given.made_up,
    )
    run.searches = _searches_to_track(store, wanted) if run.kind == "track" else []
    return add(store, run, Sources.of(given), f"started the {_NOUNS[run.kind]} “{run.name}”")


def again(store: Store, by: str, run_id: str, wanted: Again) -> Run:
    """The same run with these limits, on its files as they are now. A schedule keeps its decisions."""
    parent = get(store, run_id)
    is_done = parent.progress.status == "done"
    if parent.progress.open or (wanted.limits and not is_done):
        raise Conflict(f"This run is {parent.progress.status}, and not done.")
    new = View.of(store.folder, parent).changed_limits(wanted.limits) if wanted.limits else []
    changed = {(one.of.label, one.date): one for one in parent.changed_limits}
    for one in new:
        first = changed.get((one.of.label, one.date), one)
        changed[one.of.label, one.date] = one.model_copy(update={"was": first.was})
    settled = decisions.settled(store.folder, parent, new) if parent.kind == "schedule" else None
    with store.folder.reading() as connection:
        found = stored(connection, run_id)
    sources = found[1] if found else Sources(scenario_of=run_id)
    corrected = _corrected_files(store, parent, sources)
    said = ["corrected files"] * bool(corrected) + [f"{count(len(changed), 'limit')} changed"] * bool(changed)
    if settled is not None and (rejected := settled["rejected"].sum()):
        said.append(f"{count(int(rejected), 'change')} rejected")
    stem = parent.name.rpartition(" · ")[0] or parent.name
    run = parent.model_copy(
        update={
            "name": wanted.name or f"{stem[:_LONGEST_NAME]} · {', '.join(said) or 'again'}",
            "by": by,
            "created_at": history.now(),
            "parent": parent.id,
            "changed_limits": list(changed.values()),
        }
    )
    return add(store, run, corrected or sources, f"started the {_NOUNS[run.kind]} “{run.name}”", settled)


def cancel(store: Store, by: str, run_id: str) -> Run:
    run = get(store, run_id)
    with store.folder.writing() as connection:
        job = jobs.latest(connection, run_id)
        stopped = bool(job and job.kind != "fetch" and jobs.cancel(connection, run_id))
    if store.services and run.kind == "search":
        stopped = store.services.cancel(run_id) or stopped
    if stopped:
        with store.folder.writing() as connection:
            history.note(connection, by, f"cancelled “{run.name}”", run=run_id)
    elif run.progress.status != "cancelled":
        raise Conflict("This run has ended already.")
    return get(store, run_id)


def get(store: Store, run_id: str) -> Run:
    """A search that the services have finished counts as running until its files have been fetched."""
    theirs = store.services.get(run_id) if store.services else None
    with store.folder.reading() as connection:
        run = _joined(connection, run_id, theirs, approvals.in_force(store))
        if run is None:
            raise history.missing(connection, "run", run_id)
        job = jobs.latest(connection, run_id)
        if theirs and theirs.progress.status == "done":
            if job is None or job.kind != "fetch":
                jobs.add(connection, "fetch", run_id)
            if job is None or job.kind != "fetch" or job.progress.open:
                run.progress = Progress(status="running", stage="Fetching the results")
            elif job.progress.status == "failed":
                run.progress = job.progress
                connection.execute("DELETE FROM jobs WHERE number = ?", (job.number,))  # to try once more
    return run


def newest(store: Store, most: int, skip: int = 0) -> list[Run]:
    theirs = {run.id: run for run in store.services.newest(most + skip)} if store.services else {}
    in_force = approvals.in_force(store)
    with store.folder.reading() as connection:
        own = connection.execute("SELECT id FROM runs ORDER BY rowid DESC LIMIT ?", (most + skip,))
        ids = dict.fromkeys([*(run_id for (run_id,) in own), *theirs])
        found = [run for one in ids if (run := _joined(connection, one, theirs.get(one), in_force))]
    return sorted(found, key=lambda run: run.created_at, reverse=True)[skip : skip + most]


def newest_of_kind(store: Store, kind: Kind, most: int) -> list[Run]:
    if kind == "search" and store.services:
        return [run for run in newest(store, 5 * most) if run.kind == kind][:most]
    in_force = approvals.in_force(store)
    query = "SELECT id FROM runs WHERE json_extract(record, '$.kind') = ? ORDER BY rowid DESC LIMIT ?"
    with store.folder.reading() as connection:
        ids = connection.execute(query, (kind, most)).fetchall()
        return [run for (one,) in ids if (run := _joined(connection, one, None, in_force))]


def file_names(store: Store, run: Run) -> list[str]:
    """Those that the command of the same name writes."""
    check_done(run)
    folder = store.folder.of_run(run.id) / "files"
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def stored(connection: Connection, run_id: str) -> tuple[Run, Sources] | None:
    """None for a run of the services that was not started here."""
    row = connection.execute("SELECT record, sources FROM runs WHERE id = ?", (run_id,)).fetchone()
    return row and (Run.model_validate_json(row["record"]), Sources.model_validate_json(row["sources"]))


def _joined(connection: Connection, run_id: str, theirs: Run | None, in_force: set[str]) -> Run | None:
    found, job = stored(connection, run_id), jobs.latest(connection, run_id)
    if (run := found[0] if found else theirs) is None:
        return None
    run.in_force = run_id in in_force
    if theirs:
        run.progress, run.headline = theirs.progress, theirs.headline
        run.progress.warnings = job.progress.warnings if job else []
    elif job and job.kind == "submit" and job.progress.status == "done":
        return None  # The services have pruned it, or it is older than those that were asked for.
    elif job:
        run.progress, run.headline = job.progress, job.answer.get("headline")
    return run


def add(
    store: Store, run: Run, sources: Sources, did: str, settled: "decisions.Settled | None" = None
) -> Run:
    run.id = sources.key = new_id()
    job: jobs.JobKind = run.kind
    if store.services and run.kind == "search":
        run.id, job = store.services.run_id(run.series, sources.key), "submit"
    if settled is not None:
        decisions.hand_on(store.folder, run.id, settled)
    record = run.model_dump_json(exclude=_NOT_STORED)
    with store.folder.writing() as connection:
        connection.execute("INSERT INTO runs VALUES (?, ?, ?)", (run.id, record, sources.model_dump_json()))
        jobs.add(connection, job, run.id)
        history.note(connection, run.by, did, run=run.id)
    return get(store, run.id)


def rewrite(folder: Folder, run: Run, sources: Sources) -> None:
    values = run.model_dump_json(exclude=_NOT_STORED), sources.model_dump_json(), run.id
    with folder.writing() as connection:
        connection.execute("UPDATE runs SET record = ?, sources = ? WHERE id = ?", values)


def _corrected_files(store: Store, run: Run, sources: Sources) -> Sources | None:
    """The run's set of files as it is now, if that has changed."""
    if run.inputs is None:
        return None
    given = inputs.get(store.folder, run.inputs)
    if (given.files, given.reading) == (sources.files, sources.reading):
        return None
    if run.kind not in given.ready_for:
        raise Conflict("This run's files have been changed, and are still being read or have problems.")
    return Sources.of(given)


def _searches_to_track(store: Store, wanted: NewRun) -> list[str]:
    """The searches that receipts are compared with.

    Of two that start on the same day, the last in the list counts. So the approved ones come last, and each
    kind is listed oldest first.
    """
    approved = {one.run: one for one in reversed(approvals.every(store))}
    chosen = wanted.searches or [one.run for one in approved.values() if one.series == wanted.series]
    if not chosen:
        raise InputError(
            f"no costs have been approved in the series {wanted.series!r}; choose the searches",
            code="no-costs-in-force",
        )
    ranks = {}
    for run_id in chosen:
        if (run := get(store, run_id)).kind != "search" or not run.headline:
            raise InputError(f"“{run.name}” is not a finished search", code="wrong-status")
        ranks[run_id] = (approved[run_id].number if run_id in approved else 0), run.created_at
    return sorted(ranks, key=ranks.__getitem__)
