"""Put a finished search's findings together."""

from typing import NamedTuple

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.searching.adherence import planned_units
from dockprice.searching.bound import Bound
from dockprice.searching.choices import Choices
from dockprice.searching.explanation import Evidence, explain
from dockprice.searching.journal import Journal
from dockprice.searching.permissions import best_permissions
from dockprice.searching.result import SearchResult, Summary, TradeOff
from dockprice.simulation.result import order_table
from dockprice.simulation.supply_chain import SupplyChain
from dockprice.simulation.work import Totals


class Validated(NamedTuple):
    """The best costs under one cap, simulated on the whole catalogue. A cap of 0 stands for no costs."""

    cap: float
    iteration: int
    costs: Floats
    at_cap: Bools
    totals: Totals
    wmapd: float
    stopped_because: str


def conclude(
    journal: Journal,
    chain: SupplyChain,
    tried: list[Validated],
    promoted: Validated,
    choices: Choices,
    bound: Bound,
) -> SearchResult:
    """`tried` starts with no costs, and then the highest cap."""
    setup, before, after = journal.setup, tried[0].totals, promoted.totals
    searched = promoted if promoted.cap else tried[1]
    error = np.sqrt(after.trial_variance) if setup.measures_noise else np.full_like(promoted.costs, np.nan)
    seen = journal.iterations[promoted.iteration]
    evidence = Evidence(
        setup,
        journal.capacity,
        after.in_flight,
        after.arrivals,
        error,
        seen.arrivals,
        promoted.at_cap,
        choices,
        bound,
    )
    deviations, parts = explain(evidence)
    noise = float(np.sqrt((error[evidence.off != 0] ** 2).sum())) / planned_units(journal.capacity)
    summary = Summary(
        method=setup.settings.search.method,
        wmapd_before=tried[0].wmapd,
        wmapd_after=seen.wmapd,
        wmapd_validated=promoted.wmapd,
        wmapd_standard_error=noise if setup.measures_noise else None,
        # The bound is for the validation's own orders. Other draws order a little more or less.
        wmapd_lower_bound=min(bound.wmapd, seen.wmapd),
        best_iteration=promoted.iteration,
        simulations=len(journal.iterations),
        stopped_because=searched.stopped_because,
        availability_before=before.availability,
        availability_after=after.availability,
        fill_rate_before=before.fill_rate,
        fill_rate_after=after.fill_rate,
        freight_before=before.freight,
        freight_after=after.freight,
        max_cost=searched.cap,
        products=setup.products,
        sampled_products=setup.sampled_products,
        seed=setup.settings.seed,
        off_plan=parts,
        notes=[*setup.notes, *_notes(tried, promoted, searched)],
    )
    compared = sorted(tried, key=lambda other: other.cap) if len(tried) > 2 else []
    return SearchResult(
        nodes=setup.network.nodes.names,
        weeks=tuple(setup.settings.week_starts),
        summary=summary,
        costs=promoted.costs,
        capacity=journal.capacity,
        ceiling=journal.ceiling,
        in_flight=after.in_flight,
        without_costs=before.arrivals,
        with_costs=after.arrivals,
        standard_error=error,
        orders=order_table(setup.settings, setup.network, after),
        iterations=tuple(journal.iterations),
        deviations=deviations,
        permissions=best_permissions(evidence, chain),
        trade_offs=tuple(
            TradeOff(one.cap, one.wmapd, one.totals.availability, one.totals.freight, one is promoted)
            for one in compared
        ),
    )


def _notes(tried: list[Validated], promoted: Validated, searched: Validated) -> list[str]:
    notes = []
    if searched.stopped_because == "deadline":
        notes.append("The deadline ended the search, so the best costs so far were promoted.")
    if tried[1].wmapd < promoted.wmapd:
        notes.append(
            f"Higher costs would reach a wMAPD of {tried[1].wmapd:.1%}, "
            "but lose more availability than was allowed."
        )
    elif promoted is tried[0]:
        notes.append("No costs that were tried did better than none, so all costs are 0.")
    return notes
