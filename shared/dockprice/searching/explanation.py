"""Why each limit is still missed, in a planner's words."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dockprice.base.arrays import Bools, Floats
from dockprice.scenario.limits import amount_text
from dockprice.scenario.model import row_owners
from dockprice.searching.adherence import Plan
from dockprice.searching.bound import Bound
from dockprice.searching.choices import Choices
from dockprice.searching.result import Deviation, Reason
from dockprice.searching.setup import Setup
from dockprice.simulation.kept_rows import grouped

_PRESSED = 0.99
_WORTH_LISTING = 0.01  # of the limit


@dataclass(frozen=True)
class Evidence:
    """The validated run. Arrays are by `[row, week]` of the plan."""

    setup: Setup
    plan: Plan
    in_flight: Floats
    settled: Floats  # with what else no cost can move
    use: Floats
    standard_error: Floats
    tuned: Floats  # the use under the same costs, on the sample and draws that they were tuned on
    at_cap: Bools
    choices: Choices
    bound: Bound
    not_worth_meeting: Bools

    @cached_property
    def off(self) -> Floats:
        return self.plan.off(self.use)

    @cached_property
    def unavoidable(self) -> Floats:
        """Off plan even under the best way of sending the orders, where the bound's pressure confirms it."""
        off = self.plan.off(self.bound.use)
        return np.where(np.sign(off) * self.bound.pressure > _PRESSED, off, 0)

    @cached_property
    def most(self) -> Floats:
        """The use if every order that may go to a node in a week did."""
        choices, group = self.choices, row_owners(self.choices.start)
        first = grouped(group, choices.node[choices.route], choices.day[choices.route])[0]
        sent = [
            np.bincount(choices.route[first], units[group[first]], len(choices.node))
            for units in choices.units.T
        ]
        arrivals = np.array(sent) @ choices.arrivals
        return self.settled + self.plan.use_of(arrivals.reshape(-1, self.use.shape[1])) / self.plan.scale

    @cached_property
    def surplus(self) -> Floats:
        """By `[load, week]`: what the network receives beyond a plan that covers all of it."""
        plan, capacity = self.plan, self.plan.capacity
        # A node with no limit has room even in a week when it is closed: the plan is not what falls short.
        in_use = self.most.any(axis=1, keepdims=True)
        allowed = np.where(plan.target | plan.ceiling, plan.amount, np.where(in_use, np.inf, 0))
        total, least, most = (
            part[: capacity.shape[0]].reshape(len(capacity.loads), capacity.node_count, -1).sum(axis=1)
            for part in (self.use, np.where(plan.target | plan.floor, plan.amount, 0), allowed)
        )
        return (total - np.clip(total, least, most)) * [[load.flow == "receive"] for load in capacity.loads]

    def summed_by_load(self, values: np.ndarray) -> Floats:
        """For each row, the sum over all rows of its load."""
        sums = np.zeros_like(self.surplus)
        np.add.at(sums, self.plan.capacity.load_of, values)
        return sums[self.plan.capacity.load_of]


def explain(evidence: Evidence) -> tuple[tuple[Deviation, ...], dict[Reason, float]]:
    """The limits that are missed by more than 1%, the worst first, and wMAPD by reason."""
    off, plan, setup = evidence.off, evidence.plan, evidence.setup
    reasons, weeks, units = _reasons(evidence), setup.settings.week_starts, plan.units_off(evidence.use)
    parts = {reason: float(units[reasons == reason].sum()) / plan.units for reason in Reason}
    listed = np.argwhere(np.abs(off) > np.fmax(_WORTH_LISTING * plan.amount, 0.5 / plan.scale)).tolist()
    limits, deviations = plan.capacity.limits(setup.network.nodes.names), []
    for row, week in sorted(listed, key=lambda at: -abs(off[*at]) * plan.scale[at[0], 0]):
        reason, load = Reason(reasons[row, week]), plan.capacity.loads[limits[row].load]
        sentence = _sentence(evidence, reason, row, week)
        deviations.append(
            Deviation(limits[row].place, weeks[week], float(off[row, week]), reason, sentence, *load[:3], row)
        )
    return tuple(deviations), {reason: part for reason, part in parts.items() if part > 0}


def _reasons(evidence: Evidence) -> np.ndarray:
    """The first reason that accounts for at least half of the deviation."""
    off, plan, capacity = evidence.off, evidence.plan, evidence.plan.capacity
    over, half, received = off > 0, np.abs(off) / 2, ~plan.stored
    allowed = np.isin(
        np.arange(capacity.shape[0]) % capacity.node_count, evidence.setup.network.sourcing.node
    )
    surplus = evidence.surplus[capacity.load_of]
    same_way = np.sign(off) == np.sign(surplus)
    unavoidable = np.where(over, _forced(evidence, 1), _forced(evidence, -1))
    # A limit that was on plan in the search's own draws, and is not in fresh ones, is missed by chance.
    seen = np.sign(off) * plan.off(evidence.tuned)
    signs = [
        (Reason.STOCK_NEEDED, over & plan.stored & (plan.without_costs - plan.amount >= half)),
        (Reason.IN_FLIGHT, over & (evidence.in_flight - plan.amount >= half)),
        (Reason.UNSTEERED, over & (evidence.settled - plan.amount >= half)),
        (Reason.NO_VENDOR, ~over & received & (plan.use_of(allowed[:, None].astype(float)) == 0)),
        (Reason.TOO_LITTLE_VOLUME, ~over & received & (plan.amount - evidence.most >= half)),
        (
            Reason.NETWORK_TOTAL,
            same_way
            & (np.abs(surplus) >= evidence.summed_by_load(half * same_way * plan.counted))
            & _cannot_move(evidence, unavoidable),
        ),
        (Reason.NO_ALTERNATIVE, over & unavoidable),
        (Reason.TOO_LITTLE_VOLUME, ~over & unavoidable),
        (Reason.COST_CAP, evidence.at_cap),
        (Reason.NOT_WORTH_IT, evidence.not_worth_meeting),
        (Reason.NOISE, (seen <= half) | (half <= evidence.standard_error)),
    ]
    return np.select(
        [sign for _, sign in signs], [reason.value for reason, _ in signs], Reason.UNSETTLED.value
    )


def _cannot_move(evidence: Evidence, unavoidable: Bools) -> Bools:
    """Whether a week's total is really fixed. Buying ahead can change it, and so may a higher cost.

    Neither helps where the whole horizon gets too much, since no cost pushes work past its end.
    """
    buying, surplus = evidence.setup.settings.buying, evidence.surplus
    everywhere = (surplus.sum(axis=1) >= 0.75 * np.abs(surplus).sum(axis=1)) & (not buying.elastic)
    too_much = everywhere[evidence.plan.capacity.load_of, None] & (evidence.off > 0) & (surplus.shape[1] > 1)
    return unavoidable | too_much | (~evidence.at_cap & (buying.ahead_weeks == 0))


def _forced(evidence: Evidence, sign: int) -> Bools:
    """Limits that are over (+1) or under (−1) for reasons that no way of sending the orders removes.

    Those that the bound presses hardest can often trade their deviation, so they are judged together.
    """
    off, unavoidable = (
        np.maximum(sign * units * evidence.plan.scale, 0) for units in (evidence.off, evidence.unavoidable)
    )
    pressed = sign * evidence.bound.pressure > _PRESSED
    together = (unavoidable * pressed).sum(axis=0) >= (off * pressed).sum(axis=0) / 2
    if evidence.setup.settings.buying.ahead_weeks:
        together |= (unavoidable * pressed).sum() >= (off * pressed).sum() / 2
    return (unavoidable >= off / 2) | (pressed & together)


def _sentence(evidence: Evidence, reason: Reason, row: int, week: int) -> str:
    plan, setup, load = evidence.plan, evidence.setup, evidence.plan.capacity.load_of[row]
    label, surplus, ahead = (
        plan.capacity.loads[load].label,
        evidence.surplus[load, week],
        setup.settings.buying.ahead_weeks,
    )
    limit, in_flight, most, usual = (
        amount_text(part[row, week])
        for part in (plan.amount, evidence.in_flight, evidence.most, plan.without_costs)
    )
    too_late = f" Buying ahead, by at most {ahead} week{'s' * (ahead > 1)}, cannot mend it." * bool(ahead)
    match reason:
        case Reason.STOCK_NEEDED:
            return f"Even with nothing bought ahead there are {usual} {label}, against a limit of {limit}."
        case Reason.IN_FLIGHT:
            return f"Orders already in flight bring {in_flight} {label}, against a plan of {limit}."
        case Reason.UNSTEERED:
            settled = amount_text(evidence.settled[row, week])
            return (
                f"What is in flight or ignores costs comes to {settled} {label}, against a plan of {limit}."
            )
        case Reason.NO_VENDOR:
            return "No vendor may deliver to this dock, so no cost can fill it."
        case Reason.TOO_LITTLE_VOLUME if (plan.amount - evidence.most)[row, week] >= -evidence.off[
            row, week
        ] / 2:
            return f"All the orders that may come here make only {most} of the {limit} {label}."
        case Reason.TOO_LITTLE_VOLUME:
            return "Its vendors bring too little to fill it as well as the other limits that depend on them."
        case Reason.NETWORK_TOTAL:
            than = f"{amount_text(abs(surplus))} {'more' if surplus > 0 else 'fewer'} {label}"
            return (
                f"The network receives {than} than the whole plan this week, "
                f"which other docks can do little about.{too_late}"
            )
        case Reason.NO_ALTERNATIVE:
            usable = "is open and has room" if setup.network.open_days else "has room"
            return f"Its vendors may deliver to no other dock that {usable}.{too_late}"
        case Reason.COST_CAP:
            return "Its cost is at the cap: moving more units would cost more than the cap allows."
        case Reason.NOT_WORTH_IT:
            return "At this limit's prices, and as trucks may come early or late, meeting it would not pay."
        case Reason.NOISE:
            source = (
                "the sample and the random draws"
                if setup.sampled_products < setup.products
                else "the random draws"
            )
            return f"This is noise from {source}. A lower target error lessens it."
        case _:
            return "The search did not settle here: it needs more iterations, or large orders move as one."
