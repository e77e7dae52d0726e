"""Cut deliveries that no day has room for into parts of whole lines."""

from functools import partial

import numpy as np
import polars as pl

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.references import ints
from dockprice.scheduling.assignment import load_weights
from dockprice.scheduling.deliveries import line_sizes
from dockprice.scheduling.plan import Plan
from dockprice.tables import ROW

_MOST_PARTS = 10  # of one delivery


def parts_that_fit(plan: Plan) -> pl.DataFrame:
    """`ROW` and `part` of the lines of each delivery that is worth splitting.

    The largest deliveries of days that are still over go first. Each line, again the largest first, joins the
    first part that has room for it, or else starts one on the day of the window that has most.
    """
    limits, deliveries, use = plan.limits, plan.deliveries, plan.after.copy()
    weights = load_weights(plan.size, limits)
    place, cell = limits.cells_of(ints(deliveries["_new_node"]), ints(deliveries["new_arrival"]))
    crowded = deliveries[np.unique(place[use[cell] > limits.limit[cell] + 1e-6])].filter(
        pl.col("held").is_null(), pl.col("lines") > 1, pl.col("choices") > 1
    )
    lines = plan.lines.filter(pl.col("_delivery").is_in(crowded["_delivery"].implode()))
    whole = (
        pl.col("shipment").is_null().all() & ~pl.col("top_up").any() & (pl.col("_as_it_came").n_unique() == 1)
    )
    by_delivery = (
        lines.filter(whole.over("_delivery"))
        .sort("line", "product", ROW)
        .partition_by("_delivery", as_dict=True)
    )
    trucks = np.array([load.measure == "deliveries" for load in limits.loads])
    found = [pl.DataFrame(schema={ROW: pl.UInt32, "part": pl.Int64})]
    largest = np.argsort(-(plan.size[ints(crowded["_delivery"])] @ weights), kind="stable")
    for one in crowded[largest].iter_rows(named=True):
        if (own := by_delivery.get((one["_delivery"],))) is None:
            continue
        node, days = one["_new_node"], np.arange(one["earliest"], one["latest"] + 1)
        days = days[
            plan.days.at(np.array(node), np.array(one["_vendor"]), days) & (days != one["new_arrival"])
        ]
        at, cells = limits.cells_of(np.full(len(days) + 1, node), np.append(one["new_arrival"], days))
        by_day = [cells[at == index] for index in range(len(days) + 1)]
        if (use[by_day[0]] > limits.limit[by_day[0]] + 1e-6).any():
            use[by_day[0]] -= plan.size[one["_delivery"], limits.load[by_day[0]]]
            parts = _pack(plan, use, by_day, line_sizes(own, limits.loads), weights, trucks)
            found += [own.select(ROW, part=parts)] if len(set(parts)) > 1 else []
    return pl.concat(found)


def _pack(
    plan: Plan, use: Floats, by_day: list[Ints], sizes: Floats, weights: Floats, trucks: np.ndarray
) -> Ints:
    """Each line's day, as a place in `by_day`, which has the cells of each. They are added to `use`."""
    load, limit = plan.limits.load, plan.limits.limit
    chosen, started = np.zeros(len(sizes), np.int64), [0]

    def added(line: int, day: int) -> Floats:
        return np.where(trucks, sizes[line] * (day not in started), sizes[line])[load[by_day[day]]]

    def rank(line: int, day: int) -> tuple[float, bool, float]:
        room, weight = limit[by_day[day]] - use[by_day[day]], weights[load[by_day[day]]]
        over = ((added(line, day) - room.clip(0)).clip(0) * weight).sum().round(9)
        return (
            (over, False, started.index(day))
            if day in started
            else (over, True, -(room * weight).min(initial=np.inf))
        )

    for line in np.argsort(-(sizes @ weights), kind="stable"):
        chosen[line] = day = min(
            started if len(started) == _MOST_PARTS else range(len(by_day)), key=partial(rank, line)
        )
        use[by_day[day]] += added(line, day)
        started += [day] * (day not in started)
    return chosen
