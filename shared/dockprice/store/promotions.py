"""Which run's costs each series has in force. The last promotion wins; a rollback is one more."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import BigInteger, Connection, Row, Select, cast, func, insert, select, update

from dockprice.messaging.messages import CostsPromoted, LoadCost, NodeWeekCost
from dockprice.scenario.limits import UNITS
from dockprice.store import series
from dockprice.store.tables import costs, promotions
from dockprice.store.tables import series as series_table

_NUMBERING_LOCK = 0x70726F6D
_LARGEST_NUMBER = 2**62  # A larger one on the topic is not ours, and would leave no room above it.


def promote(connection: Connection, run: Row, automatic: bool, reason: str | None) -> int:
    """The number is at least the time in milliseconds, so it rises even after a restore."""
    rules = series.ensure(connection, run.series, lock=True)
    connection.execute(select(func.pg_advisory_xact_lock(_NUMBERING_LOCK)))  # series share the numbers
    now = cast(func.extract("epoch", func.clock_timestamp()) * 1000, BigInteger)
    last, milliseconds = connection.execute(select(func.max(promotions.c.id), now)).one()
    number = max(milliseconds, (last or 0) + 1, (rules.seen_promotion or 0) + 1)
    facts = {"series": run.series, "run_id": run.id, "automatic": automatic, "reason": reason}
    connection.execute(insert(promotions).values(id=number, **facts))
    return number


def all_in_force() -> Select:
    last = select(func.max(promotions.c.id)).group_by(promotions.c.series)
    return select(promotions).where(promotions.c.id.in_(last))


def in_force(connection: Connection, series_name: str) -> Row | None:
    return connection.execute(all_in_force().where(promotions.c.series == series_name)).first()


def of_run(connection: Connection, run_id: str) -> Sequence[Row]:
    found = select(promotions).where(promotions.c.run_id == run_id)
    return connection.execute(found.order_by(promotions.c.id)).all()


def costs_of(connection: Connection, run_id: str) -> list[LoadCost]:
    """The rows of a run's `costs.csv`."""
    rows = sorted(map(tuple, connection.execute(select(costs).where(costs.c.run_id == run_id))))
    return [
        LoadCost(node=node, week=week, measure=measure, category=category or None, flow=flow, cost=cost)
        for _, node, week, measure, category, flow, cost in rows
    ]


def note_seen(connection: Connection, name: str, number: int, promoted_at: datetime) -> None:
    """Remembers a promotion that is on the costs topic, if it is the highest that has been."""
    if 0 < number < _LARGEST_NUMBER:
        higher = update(series_table).where(
            series_table.c.name == name, func.coalesce(series_table.c.seen_promotion, 0) < number
        )
        connection.execute(higher.values(seen_promotion=number, seen_promoted_at=promoted_at))


def forgotten(rules: Row, in_force: Row | None) -> bool:
    """Whether buying systems have had a later promotion of this series than any that is stored."""
    return (rules.seen_promotion or 0) > (in_force.id if in_force else 0)


def explain_forgotten(number: int, run_in_force: str) -> str:
    return (
        f"buying systems have promotion {number}, which this database does not hold, as happens after a "
        f"restore. Search again, or go back to the stored costs with `dockprice runs promote {run_in_force}`"
    )


def unsent(topic_id: str) -> Select:
    """The promotions in force that the topic with this id has not had.

    A topic that is made anew has a new id.
    """
    return all_in_force().where(promotions.c.sent_to.is_distinct_from(topic_id))


def take_unsent(connection: Connection, name: str, topic_id: str) -> CostsPromoted | None:
    """A series' costs in force, if they are unsent. Send them before the commit.

    Until then no other promotion of the series can be made, so the topic never ends on older costs.
    """
    series.ensure(connection, name, lock=True)
    if (row := connection.execute(unsent(topic_id).where(promotions.c.series == name)).first()) is None:
        return None
    _change(connection, row.id, sent_to=topic_id, unsent_because=None)
    event = CostsPromoted(row.id, name, row.run_id, row.promoted_at, [])
    for cost in costs_of(connection, row.run_id):
        if (cost["measure"], cost["category"], cost["flow"]) == UNITS[:3]:
            event.costs.append(NodeWeekCost(node=cost["node"], week=cost["week"], cost=cost["cost"]))
        else:
            event.other_costs.append(cost)
    return event


def mark_unsent(connection: Connection, number: int, because: str | None = None) -> None:
    """The coordinator then sends the promotion again, if it is still in force."""
    _change(connection, number, sent_to=None, unsent_because=because)


def _change(connection: Connection, number: int, **values: str | None) -> None:
    connection.execute(update(promotions).where(promotions.c.id == number).values(**values))
