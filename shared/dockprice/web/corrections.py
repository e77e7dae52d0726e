"""Hand the corrections that plan against actual has found to the next search of a series."""

from sqlite3 import Connection

from dockprice.base.refusals import Conflict
from dockprice.web import history
from dockprice.web.folder import Folder
from dockprice.web.models import File, Run

_FOR = "'$.corrections_for'"


def offer(folder: Folder, by: str, tracked: Run, series: str | None) -> None:
    """They take the place of any that were waiting for this `series`. With none, they are taken back."""
    if tracked.kind != "track" or tracked.progress.status != "done":
        raise Conflict("Only a finished comparison with receipts has corrections.")
    with folder.writing() as connection:
        if series:
            use_up(connection, waiting(connection).get(series))
        query = f"UPDATE runs SET record = json_set(record, {_FOR}, ?) WHERE id = ?"
        connection.execute(query, (series, tracked.id))
        what = f"the corrections of “{tracked.name}”"
        did = f"gave {what} to the next search in the series {series}" if series else f"took back {what}"
        history.note(connection, by, did, run=tracked.id)


def waiting(connection: Connection) -> dict[str, str]:
    """By series, the run whose corrections its next search takes."""
    query = f"SELECT json_extract(record, {_FOR}) AS series, id FROM runs WHERE series IS NOT NULL"
    return dict(map(tuple, connection.execute(query)))


def use_up(connection: Connection, run_id: str | None) -> None:
    connection.execute(f"UPDATE runs SET record = json_set(record, {_FOR}, NULL) WHERE id = ?", (run_id,))


def as_upload(folder: Folder, run_id: str) -> File:
    return folder.keep_file(folder.of_run(run_id) / "files" / "corrections.csv", "corrections")
