"""Write moves to an ERP, or take them back."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date
from functools import partial
from pathlib import Path
from typing import cast

import polars as pl

from dockprice.base.problems import InputError, Problem
from dockprice.base.progress import Progress, no_progress
from dockprice.connectors.address import Access, Address
from dockprice.connectors.interface import Erp, ErpError
from dockprice.connectors.journal import Journal
from dockprice.connectors.moves import deliveries, read_moves
from dockprice.connectors.opening import connect, refuse_read_only
from dockprice.connectors.writing import CUT_OFF, Kind, Outcome, Writer

NOT_DONE: tuple[Kind, ...] = ("skipped", "by hand", "failed")


def push(
    address: str,
    moves: pl.DataFrame,
    write: bool = False,
    *,
    journal: Path | str | None = None,
    today: date | None = None,
    access: Access | None = None,
    progress: Progress = no_progress,
) -> pl.DataFrame:
    """`moves` are rows of a pulled orders.csv, as text or typed, with `new_node` and `new_due_on`.

    It returns them with the fields of an `Outcome`. A row that asks for no change is `unchanged`. To write,
    it needs a `journal`, which may be that of earlier pushes. Nothing moves to before `today`. A fault of
    the ERP is an outcome and is not raised.
    """
    refuse_read_only(place := Address.parse(address))
    rows = read_moves(moves, place.system)
    if write and journal is None:
        raise ValueError("a push that writes needs a journal")
    log = Journal(Path(journal), place.system) if write and journal else None
    listed, groups = {move.key: move for move in rows}, deliveries(rows)
    with _writable(place, access) as erp:
        writer = Writer(erp, log, place.system)
        steps = [partial(writer.push, group, listed, today or date.today()) for group in groups]
        ends = {
            move.key: end
            for group, end in zip(groups, _in_turn(steps, progress), strict=True)
            for move in group
        }
    return moves.with_columns(_frame([ends.get(move.key, Outcome("unchanged")) for move in rows]))


def undo(
    address: str,
    journal: Path | str,
    write: bool = False,
    *,
    access: Access | None = None,
    progress: Progress = no_progress,
) -> pl.DataFrame:
    """Takes back all in the journal that has not been taken back, the latest first.

    It returns a row for each line, as `push` does. `new_node` and `new_due_on` are where it goes back to.
    """
    refuse_read_only(place := Address.parse(address))
    if not Path(journal).is_file():
        raise InputError(Problem("is not there, so nothing can be undone", str(journal), code="no-journal"))
    log = Journal(Path(journal), place.system)
    changes = [change for change in reversed(log.changes.values()) if change.state != "undone"]
    with _writable(place, access) as erp:
        writer = Writer(erp, log if write else None, place.system)
        ends = list(_in_turn([partial(writer.undo, change) for change in changes], progress))
    rows = [(m.order, m.line, m.key, *m.new, *m.old) for change in changes for m in change.moves]
    names = "order", "line", "erp_key", "node", "due_on", "new_node", "new_due_on"
    lines = pl.DataFrame(rows, {n: pl.Date if "due" in n else pl.String for n in names}, orient="row")
    return lines.with_columns(_frame([end for c, end in zip(changes, ends, strict=True) for _ in c.moves]))


def _writable(address: Address, access: Access | None) -> AbstractContextManager[Erp]:
    return cast(AbstractContextManager[Erp], connect(address, access))


def _in_turn(steps: Sequence[Callable[[], Outcome]], progress: Progress) -> Iterator[Outcome]:
    """Once the ERP is silent or refuses the secret, the rest is not tried."""
    stop = None
    for done, step in enumerate(steps):
        progress("Going through the deliveries", done / len(steps))
        try:
            end = stop or step()
        except ErpError as error:
            end = Outcome("failed", error.code, str(error))
        if not stop and end.code in CUT_OFF:
            stop = Outcome("failed", end.code, "it was not tried, since the ERP could no longer be used")
        yield end


def _frame(outcomes: list[Outcome]) -> pl.DataFrame:
    return pl.DataFrame(
        outcomes, dict.fromkeys(Outcome._fields, pl.String) | {"half_moved": pl.Boolean}, orient="row"
    )
