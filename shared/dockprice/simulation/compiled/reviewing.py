"""The buy event: a review, which may bridge a gap, buy ahead, and place its usual order."""

from dockprice.compiling.jit import inline, routine
from dockprice.simulation.compiled import bridging, buying, recording, response
from dockprice.simulation.compiled.ahead import early_units
from dockprice.simulation.compiled.lines import cut_lines
from dockprice.simulation.compiled.pricing import in_week
from dockprice.simulation.compiled.state import Inputs, Outputs, Product, Scratch, Trial
from dockprice.simulation.supply_chain import SupplyChain


@inline
def review_product(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    number: int,
    planned_row: int,
    index: int,
) -> None:
    facts, tally, review = product.facts[0], trial.tally[0], product.reviews[index]
    on_order, first, planned = (
        buying.covering_orders(trial, review),
        tally.shipments,
        len(inputs.planned_orders) > 0,
    )
    usual = (
        inputs.planned_orders[planned_row, review.day] if planned else review.target - tally.stock - on_order
    )
    if tally.measured:
        if chain.settings.elastic and not planned:
            response.add_elasticity(
                chain, inputs, product, scratch, outputs, index, tally.stock + on_order, tally.measured
            )
        if facts.ahead and number == 0 and index == 0:
            response.add_shifts(
                chain, inputs, product, scratch, outputs, max(tally.stock + on_order - review.target, 0)
            )

    wanted, early, units = usual - tally.ahead, 0, 0
    if chain.settings.bridge and facts.vendors > 1 and not planned:
        units, covered = _bridge(chain, inputs, product, trial, scratch, outputs, index)
        wanted -= covered
    if facts.ahead and (planned or wanted + review.later_need + 1 > 0):
        early = early_units(chain, inputs, product, scratch, index)
    if planned and early:
        most = in_week(inputs.vendor_terms.max_order, facts.main_supply, review.day)
        early = int(min(early, max(most, usual) - wanted))
    if wanted + early > 0:
        units += _order(chain, inputs, product, trial, scratch, outputs, index, wanted, early)
    if planned and (early or tally.ahead):
        tally.ahead = max(tally.ahead + units - usual, 0)

    if len(outputs.decisions):
        recording.record_decision(
            outputs, facts.row, inputs.first_trial + number, review, tally.stock, on_order, units
        )
    if inputs.keep_orders and number == 0 and review.day < 7:
        recording.record_orders(trial, outputs, facts.row, first)


@inline
def _bridge(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    index: int,
) -> tuple[int, int]:
    """The units ordered from faster vendors now, and those that the usual order should leave to them.

    From the cheapest on, each covers its own review period, up to the day on which a cheaper one takes over.
    """
    facts, review = product.facts[0], product.reviews[index]
    day, ordered, covered = review.day, 0, -1.0
    until = bridging.on_shelf_day(chain, inputs, product, facts.main_supply, day)
    while True:
        chosen, premium = bridging.cheapest_bridge(chain, inputs, product, scratch, index, until)
        if chosen < 0:
            return ordered, int(max(covered, 0.0) + 0.5)
        if covered < 0:
            covered = bridging.shortfall(chain, inputs, product, trial, day, until, 0.0)
        supply = product.reviews[chosen].only_supply
        ready = bridging.on_shelf_day(chain, inputs, product, supply, day)
        end, score = min(ready + facts.review_days, until), bridging.safety_score(review, premium)
        too_soon = bridging.shortfall(chain, inputs, product, trial, day, ready, 0.0)
        wanted = int(bridging.shortfall(chain, inputs, product, trial, day, end, score) - too_soon + 0.5)
        if premium * buying.order_quantity(inputs, supply, day, wanted) < review.shortage * wanted:
            expected = bridging.shortfall(chain, inputs, product, trial, day, end, 0.0) - too_soon
            units = _order(chain, inputs, product, trial, scratch, outputs, chosen, wanted, 0)
            ordered, covered = ordered + units, covered + max(units - expected, 0.0)
        until = ready


@routine
def _order(
    chain: SupplyChain,
    inputs: Inputs,
    product: Product,
    trial: Trial,
    scratch: Scratch,
    outputs: Outputs,
    index: int,
    wanted: int,
    early: int,
) -> int:
    """Order `wanted` and `early` units in the terms of the vendor that gets most. Returns the total."""
    facts, review = product.facts[0], product.reviews[index]
    lead = facts.main_supply if review.only_supply < 0 else review.only_supply
    quantity = buying.order_quantity(inputs, lead, review.day, wanted + early)
    if quantity <= 0:
        return 0
    last_cost = buying.split_order(chain, inputs, product, trial, scratch, index, quantity)
    if facts.vendors > 1:
        largest = buying.largest_vendor(product, trial, index)
        theirs = buying.order_quantity(inputs, largest, review.day, wanted + early)
        if theirs > 0:
            if theirs != quantity:
                last_cost = buying.split_order(chain, inputs, product, trial, scratch, index, theirs)
            lead, quantity = largest, theirs
    if trial.tally[0].measured:
        if facts.band > 0:
            response.weigh_shares(
                chain, product, scratch, trial.earmarked[index], index, inputs.response_width
            )
        else:
            response.weigh_edges(chain, product, trial, scratch, index, last_cost, inputs.response_width)
        response.add_edges(chain, inputs, product, scratch, outputs, index, trial.tally[0].measured)
    cut_lines(chain, inputs, product, trial, scratch, index, lead, quantity)
    early = quantity - buying.order_quantity(inputs, lead, review.day, wanted) if early else 0
    total = 0
    for route in range(facts.routes):
        units = scratch.lines[route]
        if units:
            buying.send_order(chain, inputs, product, trial, index, route, units, units * early // quantity)
            total += units
    return total
