"""Starting, listing and cancelling runs."""

from datetime import date
from sqlite3 import Connection

from dockprice.base.problems import InputError
from dockprice.base.refusals import Conflict
from dockprice.operations.controls import controls
from dockprice.operations.replay import ReplayOptions
from dockprice.operations.schedule import ScheduleOptions
from dockprice.operations.search import SearchOverrides
from dockprice.operations.track import TrackOptions
from dockprice.report.wording import count
from dockprice.web import approvals, corrections, decisions, history, inputs, jobs, new_limits
from dockprice.web.folder import Folder, new_id
from dockprice.web.models import Again, Basis, Inputs, Kind, NewRun, Progress, Run
from dockprice.web.sources import Sources, name_by_days
from dockprice.web.store import Store
from dockprice.web.views import View, check_done
from dockprice.workspace.storage import Workspace

OPTIONS: dict[Kind, type] = {
    "search": SearchOverrides,
    "schedule": ScheduleOptions,
    "replay": ReplayOptions,
    "track": TrackOptions,
}
_NOUNS = {"search": "search", "schedule": "schedule", "replay": "replay", "track": "comparison with receipts"}
_LONGEST_NAME = 200
_NOT_STORED = {"progress", "headline", "in_force"}


def start(store: Store, by: str, wanted: NewRun) -> Run:
    given = inputs.get(store.folder, wanted.inputs)
    if wanted.kind not in given.ready_for:
        state = "are still being read" if given.progress.open else "are not enough, or have problems"
        raise Conflict(f"A {_NOUNS[wanted.kind]} cannot start: these files {state}.")
    return start_on(store, by, wanted, given)


def start_on(store: Store, by: str, wanted: NewRun, given: Inputs) -> Run:
    # Kinds of run may share an option, and each have a default of its own.
    defaults = {name: one.default for name, one in controls(OPTIONS[wanted.kind]).items()}
    options = wanted.options.model_copy(update=defaults | wanted.options.model_dump(exclude_unset=True))
    series = wanted.series if "series" in wanted.model_fields_set else usual_series(store, given)
    wanted = wanted.model_copy(update={"options": options, "series": series})
    run = Run(
        **wanted.model_dump(),
        id="",
        by=by,
        created_at=history.now(),
        made_up=given.made_up,
    )
    run.searches = _searches_to_track(store, wanted) if run.kind == "track" else []
    sources = Sources.of(given)
    if run.kind == "search":
        with store.folder.reading() as connection:
            run.corrections_from = corrections.waiting(connection).get(run.series)
        if run.corrections_from:
            sources = sources.corrected_by(corrections.as_upload(store.folder, run.corrections_from))
    sources.named_by_user, run.name = bool(run.name), run.name or name_by_days(run, given)
    return add(store, run, sources)


def usual_series(store: Store, given: Inputs) -> str:
    """That of the workspace to which the files were added."""
    if given.workspace is None:
        return "default"
    with Workspace(store.folder.path, given.workspace).reading() as session:
        return session.settings.series


def again(store: Store, by: str, run_id: str, wanted: Again) -> Run:
    """The same run with these limits, on its files as they are now. A schedule keeps its decisions."""
    parent = get(store, run_id)
    is_done = parent.progress.status == "done"
    if parent.progress.open or (wanted.limits and not is_done):
        raise Conflict(f"This run is {parent.progress.status}, and not done.")
    run = parent.model_copy(
        update={"by": by, "created_at": history.now(), "parent": parent.id, "corrections_for": None}
    )
    if wanted.limits:
        run.changed_limits = new_limits.changed_limits(View.of(store.folder, parent), parent, wanted.limits)
        run.what_if = True
    settled = None
    if run.kind == "schedule":
        run.options = run.options.model_copy(update={"today": wanted.today or today_for(store, parent)})
        settled = decisions.settled(store.folder, parent, new_limits.lowered(parent, run))
    old = sources_of(store, parent)
    given = inputs.get(store.folder, run.inputs) if run.inputs else None
    sources = _as_they_are_now(run, old, given) if given else old
    said = ["corrected files"] * (sources is not old)
    said += [f"{count(len(run.changed_limits), 'limit')} changed"] * bool(run.changed_limits)
    if settled is not None and (rejected := settled["rejected"].sum()):
        said.append(f"{count(int(rejected), 'change')} rejected")
    stem = parent.name.rpartition(" · ")[0] or parent.name
    stem = name_by_days(run, given) if given and not old.named_by_user else stem
    run.name = wanted.name or f"{stem[:_LONGEST_NAME]} · {', '.join(said) or 'again'}"
    sources.named_by_user = old.named_by_user or bool(wanted.name)
    return add(store, run, sources, settled)


def today_for(store: Store, run: Run) -> date | None:
    """For a repeat of this schedule. It keeps up with the calendar, unless the run was of days gone by."""
    used = stated = dict(run.options)["today"]
    if run.progress.status == "done":
        used = date.fromisoformat(View.of(store.folder, run).outcome.summary["today"])
    made, now = (moment.astimezone().date() for moment in (run.created_at, history.now()))
    return now if used and not run.made_up and made <= used < now else stated


def sources_of(store: Store, run: Run) -> Sources:
    with store.folder.reading() as connection:
        found = stored(connection, run.id)
    return found[1] if found else Sources(scenario_of=run.id)


def basis(store: Store, run: Run) -> Basis:
    sources = sources_of(store, run)
    guesses = run.kind == "replay" or (bool(sources.prepared) and run.kind != "track")
    guessed = guesses and not any(file.role in ("capacity", "workbook") for file in sources.files)
    guessed |= any(one.code == "limit-guessed" for one in run.progress.warnings)  # in its workspace
    found = Basis(
        files=sources.files, prepared=sources.prepared, reading=sources.reading, limits_guessed=guessed
    )
    found.standing = sources.standing or []
    if run.progress.status == "done" and run.kind in ("search", "schedule"):
        view = View.of(store.folder, run)
        found.weeks, found.without_limit = view.outcome.weeks, view.without_limit
    return found


def offer_corrections(store: Store, by: str, run: Run) -> None:
    """To the series of the last search that was tracked."""
    corrections.offer(store.folder, by, run, get(store, run.searches[-1]).series if run.searches else None)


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
    """Those that the command of the same name writes. A workspace has its own file for the ERP."""
    check_done(run)
    folder = store.folder.of_run(run.id) / "files"
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return [name for name in names if not (run.workspace and name.startswith("erp/"))]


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


def add(store: Store, run: Run, sources: Sources, settled: "decisions.Settled | None" = None) -> Run:
    run.id = sources.key = new_id()
    job: jobs.JobKind = run.kind
    if store.services and run.kind == "search":
        run.id, job = store.services.run_id(run.series, sources.key), "submit"
    if settled is not None:
        decisions.hand_on(store.folder, run.id, settled)
    with store.folder.writing() as connection:
        if not sources.named_by_user:
            run.name = _unlike_others(connection, run.name)
        if not (run.parent or run.what_if):
            corrections.use_up(connection, run.corrections_from)
        record = run.model_dump_json(exclude=_NOT_STORED)
        connection.execute("INSERT INTO runs VALUES (?, ?, ?)", (run.id, record, sources.model_dump_json()))
        jobs.add(connection, job, run.id)
        did = f"started the {'what-if ' * run.what_if}{_NOUNS[run.kind]} “{run.name}”"
        history.note(connection, run.by, did, run=run.id)
    return get(store, run.id)


def rewrite(folder: Folder, run: Run, sources: Sources) -> None:
    values = run.model_dump_json(exclude=_NOT_STORED), sources.model_dump_json(), run.id
    with folder.writing() as connection:
        connection.execute("UPDATE runs SET record = ?, sources = ? WHERE id = ?", values)


def _unlike_others(connection: Connection, name: str) -> str:
    query = "SELECT json_extract(record, '$.name') AS name FROM runs WHERE instr(name, ?) = 1"
    taken = {one for (one,) in connection.execute(query, (name,))}
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(one for one in names if one not in taken)


def _as_they_are_now(run: Run, sources: Sources, given: Inputs) -> Sources:
    """The same `sources`, unless the run's set of files has changed."""
    now = Sources.of(given)
    if run.corrections_from and sources.corrections:
        now = now.corrected_by(sources.corrections)
    if (now.files, now.reading) == (sources.files, sources.reading):
        return sources
    if run.kind not in given.ready_for:
        raise Conflict("This run's files have been changed, and are still being read or have problems.")
    return now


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
