"""Whether buying systems can read the costs that the database has in force."""

from collections.abc import Iterator

from dockprice.messaging.broker import Broker
from dockprice.messaging.costs_topic import CostsTopic
from dockprice.serving.doctor.findings import Finding
from dockprice.store import promotions
from dockprice.store.database import Database


def check_costs(database: Database, broker: Broker) -> Iterator[Finding]:
    held = CostsTopic(broker).read()
    with database.begin() as connection:
        in_force = {row.series: row for row in connection.execute(promotions.all_in_force())}
    for name in sorted({*in_force, *held}):
        number, promotion = held[name].promotion if name in held else 0, in_force.get(name)
        if promotion is None:
            remedy = (
                "After a restore, search again; if not, give each database its own DOCKPRICE_TOPIC_PREFIX"
            )
            yield Finding("problem", "costs", f"{name}: the topic has costs, and the database none. {remedy}")
        elif number == promotion.id:
            yield Finding("ok", "costs", f"{name}: the topic holds promotion {number}, which is in force")
        elif number > promotion.id:
            yield Finding(
                "problem", "costs", f"{name}: {promotions.explain_forgotten(number, promotion.run_id)}"
            )
        else:
            cause = promotion.unsent_because or "A running coordinator sends it; look again in a minute"
            yield Finding("problem", "costs", f"{name}: the topic lacks promotion {promotion.id}: {cause}")
