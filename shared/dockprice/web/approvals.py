"""Which search's costs are in force in each series. The last approval wins, and a rollback is one more."""

from dockprice.base.refusals import Conflict
from dockprice.web import history
from dockprice.web.models import Approval, Event, Run
from dockprice.web.store import Store


def approve(store: Store, by: str, run: Run, reason: str) -> Approval:
    """On the services this is a promotion, which the coordinator sends to the buying systems."""
    if run.kind != "search" or not run.headline:
        raise Conflict("Only a finished search has costs to approve.")
    number = store.services.promote(run.id, f"{reason} (approved by {by})") if store.services else None
    with store.folder.writing() as connection:
        if number is None:
            earlier = every(store)
            if any(one.in_force and one.run == run.id for one in earlier):
                raise Conflict("These costs are in force already.")
            number = len(earlier) + 1
        new = Approval(number=number, series=run.series, run=run.id, at=history.now(), by=by, reason=reason)
        connection.execute("INSERT INTO approvals VALUES (?, ?)", (number, new.model_dump_json()))
    return next(one for one in every(store) if one.number == number)


def every(store: Store) -> list[Approval]:
    """The newest first."""
    with store.folder.reading() as connection:
        rows = connection.execute("SELECT number, record FROM approvals ORDER BY number").fetchall()
    own = {number: Approval.model_validate_json(record) for number, record in rows}
    found = (
        [own.get(one.number, one) for one in store.services.approvals()]
        if store.services
        else [*own.values()]
    )
    seen: set[str] = set()
    for one in found:
        one.rollback = one.run in seen
        seen.add(one.run)
    for last in {one.series: one for one in found}.values():
        last.in_force = True
    return found[::-1]


def in_force(store: Store) -> set[str]:
    return {one.run for one in every(store) if one.in_force}


def with_other_events(store: Store, most: int, skip: int = 0) -> list[Event]:
    """All that has been done, the newest first."""
    with store.folder.reading() as connection:
        events = history.newest(connection, most + skip)
        names = dict(map(tuple, connection.execute("SELECT id, json_extract(record, '$.name') FROM runs")))
        query = "SELECT id FROM runs WHERE json_extract(record, '$.what_if')"
        what_ifs = {one for (one,) in connection.execute(query)}
    for one in every(store):
        name = f"“{names[one.run]}”" if one.run in names else f"run {one.run}"
        verb = "rolled back to" if one.rollback else "approved"
        did = f"{verb} the costs of {'the what-if ' * (one.run in what_ifs)}{name} in the series {one.series}"
        events.append(Event(at=one.at, by=one.by, did=f"{did}: {one.reason}".rstrip(": "), run=one.run))
    return sorted(events, key=lambda event: event.at, reverse=True)[skip : skip + most]
