"""Why each node-week is still off plan, in a planner's words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.scenario.model import row_owners
from dockprice.searching.adherence import off_plan, planned_units
from dockprice.searching.bound import Bound
from dockprice.searching.choices import Choices
from dockprice.searching.result import Deviation, Reason
from dockprice.searching.setup import Setup

_PRESSED = 0.99
_WORTH_LISTING = 0.01  # of capacity


@dataclass(frozen=True)
class Evidence:
    """The validated run. Arrays are by `[node, week]`."""

    setup: Setup
    capacity: Floats
    in_flight: Floats
    arrivals: Floats
    standard_error: Floats
    tuned: Floats  # arrivals under the same costs, on the sample and draws that they were tuned on
    at_cap: Bools
    choices: Choices
    bound: Bound

    @cached_property
    def off(self) -> Floats:
        return off_plan(self.arrivals, self.capacity, self.setup.capacity.ceiling)

    @cached_property
    def unavoidable(self) -> Floats:
        """Off plan even under the best way of sending the orders, where the bound's pressure confirms it."""
        off = off_plan(self.bound.arrivals, self.capacity, self.setup.capacity.ceiling)
        return np.where(np.sign(off) * self.bound.pressure > _PRESSED, off, 0)

    @cached_property
    def most(self) -> Floats:
        """Arrivals if every order that may go to the node did."""
        choices = self.choices
        group, node = row_owners(choices.start), choices.node[choices.route]
        first = np.unique(group * len(self.capacity) + node, return_index=True)[1]
        sent = np.bincount(choices.route[first], choices.units[group[first]], len(choices.node))
        return self.in_flight + (sent @ choices.arrivals).reshape(self.capacity.shape)

    @cached_property
    def surplus(self) -> Floats:
        """By week: what the network receives beyond a plan that covers all of it."""
        planned = np.where(np.isnan(self.capacity), np.where(self.most > 0, np.inf, 0), self.capacity)
        required = np.where(self.setup.capacity.ceiling, 0, np.nan_to_num(self.capacity))
        total = self.arrivals.sum(axis=0)
        return total - np.clip(total, required.sum(axis=0), planned.sum(axis=0))


def explain(evidence: Evidence) -> tuple[tuple[Deviation, ...], dict[Reason, float]]:
    """The node-weeks that are off plan by more than 1%, the worst first, and wMAPD by reason."""
    off, setup = evidence.off, evidence.setup
    reasons, weeks = _reasons(evidence), setup.settings.week_starts
    parts = {
        reason: float(np.abs(off[reasons == reason]).sum()) / planned_units(evidence.capacity)
        for reason in Reason
    }
    listed = np.argwhere(np.abs(off) > np.fmax(_WORTH_LISTING * evidence.capacity, 0.5))
    deviations = [
        Deviation(
            setup.network.nodes.names[node],
            weeks[week],
            float(off[node, week]),
            reason,
            _sentence(evidence, reason, node, week),
        )
        for node, week in listed
        for reason in [Reason(reasons[node, week])]
    ]
    return tuple(sorted(deviations, key=lambda row: -abs(row.units))), {
        r: part for r, part in parts.items() if part > 0
    }


def _reasons(evidence: Evidence) -> np.ndarray:
    """The first reason that accounts for at least half of the deviation."""
    off, capacity = evidence.off, evidence.capacity
    over, half = off > 0, np.abs(off) / 2
    allowed = np.isin(np.arange(len(off)), evidence.setup.network.sourcing.node)[:, None]
    same_way = np.sign(off) == np.sign(evidence.surplus)
    unavoidable = np.where(over, _forced(evidence, 1), _forced(evidence, -1))
    signs = {
        Reason.IN_FLIGHT: over & (evidence.in_flight - capacity >= half),
        Reason.NO_VENDOR: ~over & ~allowed,
        Reason.TOO_LITTLE_VOLUME: ~over & (capacity - evidence.most >= half),
        Reason.NETWORK_TOTAL: same_way
        & (np.abs(evidence.surplus) >= (half * same_way).sum(axis=0))
        & (unavoidable | ~evidence.at_cap),
        Reason.NO_ALTERNATIVE: over & unavoidable,
    }
    # What the search saw as on plan, and fresh draws do not, is noise by its very origin.
    seen = np.sign(off) * off_plan(evidence.tuned, capacity, evidence.setup.capacity.ceiling)
    later = [~over & unavoidable, evidence.at_cap, (seen <= half) | (half <= evidence.standard_error)]
    reasons = [*signs, Reason.TOO_LITTLE_VOLUME, Reason.COST_CAP, Reason.NOISE]
    return np.select([*signs.values(), *later], [reason.value for reason in reasons], Reason.UNSETTLED.value)


def _forced(evidence: Evidence, sign: int) -> Bools:
    """Node-weeks that are over (+1) or under (−1) for reasons that no way of sending the orders removes.

    The nodes that the bound presses hardest can often trade their deviation, so they are judged together.
    """
    off, unavoidable = (np.maximum(sign * units, 0) for units in (evidence.off, evidence.unavoidable))
    pressed = sign * evidence.bound.pressure > _PRESSED
    together = (unavoidable * pressed).sum(axis=0) >= (off * pressed).sum(axis=0) / 2
    return (unavoidable >= off / 2) | (pressed & together)


def _sentence(evidence: Evidence, reason: Reason, node: int, week: int) -> str:
    capacity, surplus = evidence.capacity[node, week], evidence.surplus[week]
    in_flight, most = evidence.in_flight[node, week], evidence.most[node, week]
    match reason:
        case Reason.IN_FLIGHT:
            return (
                f"Orders already in flight bring {in_flight:,.0f} units, against a plan of {capacity:,.0f}."
            )
        case Reason.NO_VENDOR:
            return "No vendor may deliver to this node, so no cost can fill it."
        case Reason.TOO_LITTLE_VOLUME if capacity - most >= -evidence.off[node, week] / 2:
            return f"All the orders that may come here make only {most:,.0f} of the {capacity:,.0f} units."
        case Reason.TOO_LITTLE_VOLUME:
            return "Its vendors bring too little to fill it as well as the other nodes that depend on them."
        case Reason.NETWORK_TOTAL:
            than = f"{abs(surplus):,.0f} {'more' if surplus > 0 else 'fewer'} units than the whole plan"
            return f"The network receives {than} this week, which other nodes can do little about."
        case Reason.NO_ALTERNATIVE:
            return "Its vendors may deliver to no other node that has room."
        case Reason.COST_CAP:
            return "Its cost is at the cap: moving more units would cost more than the cap allows."
        case Reason.NOISE:
            return "This is noise from the sample and the random draws. A lower target error lessens it."
        case Reason.UNSETTLED:
            return "The search did not settle here: it needs more iterations, or large orders move as one."
