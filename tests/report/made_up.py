"""A made-up result of a search, of any size."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from dockprice.report.money import PARTS
from dockprice.searching.result import (
    Deviation,
    Iteration,
    Permission,
    Reason,
    SearchResult,
    Summary,
    TradeOff,
)

START = date(2026, 1, 5)
AWKWARD_NAMES = ("00123", "123", "2026-01-05", "<b>A&amp;B</b>", "</script><script>alert(1)</script>", "=1+1")


def made_up_result(nodes=("Leeds", "Reading", "York"), weeks=5, trade_offs=False):
    """The first node has no plan in its last week, and the second has ceilings."""
    random = np.random.default_rng(1)
    shape = len(nodes), weeks
    starts = tuple(START + timedelta(weeks=week) for week in range(weeks))
    plan = np.rint(random.uniform(2e3, 2e4, (len(nodes), 1)) * random.uniform(0.9, 1.1, shape))
    before, after = plan * random.lognormal(0, 0.35, shape), plan * random.lognormal(0, 0.04, shape)
    capacity, ceiling = plan.copy(), np.zeros(shape, bool)
    capacity[0, -1], ceiling[1] = np.nan, True
    costs = np.nan_to_num((before - after) / capacity)

    def gaps(arrivals):
        return np.nan_to_num(np.where(ceiling & (arrivals < capacity), 0, arrivals - capacity))

    def iteration(purpose, done):
        arrivals = before + done * (after - before)
        wmapd = np.abs(gaps(arrivals)).sum() / np.nansum(np.where(ceiling, before, capacity))
        return Iteration(purpose, "full", wmapd, 0.25, costs * done, arrivals)

    steps = [iteration("step", done) for done in (0.6, 0.9, 1, 0.97)]
    iterations = (iteration("baseline", 0), *steps, iteration("validation", 1))
    left = gaps(after)
    deviations = tuple(
        Deviation(nodes[n], starts[w], left[n, w], Reason.COST_CAP, f"The cost at {nodes[n]} is at its cap.")
        for n, w in sorted(np.argwhere(left).tolist(), key=lambda at: -abs(left[*at]))
    )
    options = TradeOff(0.1, 0.12, 0.93, 51e3, False), TradeOff(0.4, iterations[-1].wmapd, 0.921, 52.5e3, True)
    return SearchResult(
        nodes=tuple(nodes),
        weeks=starts,
        summary=_summary(iterations[0].wmapd, iterations[-1].wmapd),
        costs=costs,
        capacity=capacity,
        ceiling=ceiling,
        in_flight=0.2 * after,
        without_costs=before,
        with_costs=after,
        standard_error=0.01 * after,
        orders=pl.DataFrame(
            {"product": ["007"], "vendor": ["V1"], "node": [nodes[0]], "order_date": [START], "units": [12]}
        ),
        iterations=iterations,
        deviations=deviations,
        permissions=(Permission("V1", nodes[-1], 310.0),),
        trade_offs=options if trade_offs else (),
    )


def priced_result(overtime=1000.0):
    """Costs take overtime from 9,000 to this, for 2,500 more freight. York has one suggested limit."""
    result, nothing = made_up_result(), dict.fromkeys(PARTS, 0.0)
    money = {
        "money_before": nothing | {"overtime": 9000.0, "freight": 50_000.0},
        "money_after": nothing | {"overtime": overtime, "freight": 52_500.0},
        "saving": 6500 - overtime,
        "off_plan": {Reason.NOT_WORTH_IT: result.summary.wmapd_validated},
    }
    suggested = np.full(result.capacity.shape, np.nan)
    suggested[2, 1] = 1234
    return replace(
        result,
        summary=result.summary.model_copy(update=money),
        deviations=tuple(off._replace(reason=Reason.NOT_WORTH_IT) for off in result.deviations),
        suggested_limit=suggested,
    )


def _summary(before, after):
    return Summary(
        method="newton",
        wmapd_before=before,
        wmapd_after=after,
        wmapd_validated=after,
        wmapd_standard_error=0.001,
        wmapd_lower_bound=after / 2,
        best_iteration=3,
        simulations=6,
        stopped_because="converged",
        availability_before=0.934,
        availability_after=0.921,
        fill_rate_before=0.98,
        fill_rate_after=0.979,
        freight_before=50_000,
        freight_after=52_500,
        max_cost=0.4,
        products=1000,
        sampled_products=1000,
        seed=0,
        off_plan={Reason.COST_CAP: after},
        notes=[],
    )
