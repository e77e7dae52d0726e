"""What is worked out once for a product: its shares, routes, targets and placement levels."""

import math

import numpy as np

from dockprice.compiling.jit import routine
from dockprice.simulation import draws, rules
from dockprice.simulation.compiled.ahead import plan_needs
from dockprice.simulation.compiled.large_orders import saving_band
from dockprice.simulation.compiled.newsvendor import (
    cover_demand,
    demand_between,
    demand_quantile,
    local_sd,
    normal_quantile,
)
from dockprice.simulation.compiled.pricing import (
    in_week,
    least_closure_wait,
    load_prices,
    price_routes,
    surplus_keeper,
    waits,
)
from dockprice.simulation.compiled.state import Inputs, Product, Record, Scratch
from dockprice.simulation.customers import index_shares
from dockprice.simulation.supply_chain import SupplyChain


@routine
def load_product(chain: SupplyChain, inputs: Inputs, product: Product, scratch: Scratch, row: int) -> None:
    facts = product.facts[0]
    facts.row, facts.key = row, inputs.key[row]
    facts.weight, facts.review_days = inputs.products.weight[row], inputs.products.review_days[row]
    facts.first_supply = inputs.supply.start[row]
    facts.vendors = inputs.supply.start[row + 1] - facts.first_supply
    facts.paired = inputs.paired[row]
    facts.phase = draws.fixed_draw(facts.key, draws.PHASE, np.uint64(0), np.uint64(0))
    _load_shares(chain, inputs, product)
    _list_routes(chain, inputs, product)
    _cost_routes(chain, inputs, product)
    facts.band = saving_band(chain, inputs, product)
    load_prices(chain, inputs, product)
    _plan_reviews(chain, inputs, product, scratch)
    if facts.ahead:
        plan_needs(chain, inputs, product)
    _set_levels(chain, inputs, product)


@routine
def _load_shares(chain: SupplyChain, inputs: Inputs, product: Product) -> None:
    facts, own, regional = product.facts[0], inputs.demand_shares, product.customers.share
    first, end = own.start[facts.row], own.start[facts.row + 1]
    if facts.row > 0 and first == end and not facts.own_shares:
        return
    facts.own_shares = first < end
    for region in range(len(regional)):
        regional[region] = 0.0 if facts.own_shares else chain.geography.region_share[region]
    for index in range(first, end):
        regional[own.region[index]] = own.share[index]
    index_shares(product.customers)

    product.share.fill(0.0)
    largest = 0.0
    for region, warehouse in enumerate(chain.geography.preferred):
        product.share[warehouse] += regional[region]
        largest = max(largest, product.share[warehouse])
    for warehouse, share in enumerate(product.share):
        product.least_level[warehouse] = 0.5 + 0.5 * share / largest if share > 0 else 1e-9


@routine
def _list_routes(chain: SupplyChain, inputs: Inputs, product: Product) -> None:
    facts, supply, sourcing = product.facts[0], inputs.supply, chain.deliveries.sourcing
    count, cheapest, facts.lowest_cost = 0, np.inf, np.inf
    for row in range(supply.start[facts.row], supply.start[facts.row + 1]):
        vendor, first_of_vendor = supply.vendor[row], count
        facts.lowest_cost = min(facts.lowest_cost, supply.unit_cost[row])
        for index in range(sourcing.start[vendor], sourcing.start[vendor + 1]):
            route = product.routes[count]
            route.supply, route.vendor, route.node = row, vendor, sourcing.node[index]
            route.extra_days = sourcing.extra_lead_days[index]
            route.freight = sourcing.cost_per_unit[index] + sourcing.cost_per_weight[index] * facts.weight
            route.keeper = surplus_keeper(chain.geography, route.node)
            route.first_at_node = count
            for other in range(first_of_vendor):
                if product.routes[other].node == route.node:
                    route.first_at_node = product.routes[other].first_at_node
            if supply.unit_cost[row] + route.freight < cheapest:
                facts.main_supply, cheapest = row, supply.unit_cost[row] + route.freight
            count += 1
    facts.routes = count


@routine
def _cost_routes(chain: SupplyChain, inputs: Inputs, product: Product) -> None:
    facts, geography = product.facts[0], chain.geography
    weight, moves = facts.weight, geography.to_warehouse
    lowest, highest = np.inf, -np.inf
    for index in range(facts.routes):
        lowest, highest = (
            min(lowest, product.routes[index].freight),
            max(highest, product.routes[index].freight),
        )
    stake = _service_and_stake(chain, inputs, facts, 0)[1]
    reach = max(rules.OFFSET_OF_SPREAD * (highest - lowest), rules.OFFSET_OF_STAKE * stake)
    for index in range(facts.routes):
        route = product.routes[index]
        node = route.node
        draw = draws.fixed_draw(
            facts.key, draws.TIE, geography.node_key[node], chain.deliveries.key[route.vendor]
        )
        landed = inputs.supply.unit_cost[route.supply] + route.freight + reach * (2 * draw - 1)
        for warehouse in range(len(product.share)):
            onward = moves.cost_per_unit[node, warehouse] + moves.cost_per_weight[node, warehouse] * weight
            product.route_cost[index, warehouse] = landed + onward


@routine
def shortage_cost(chain: SupplyChain, inputs: Inputs, facts: Record, day: int) -> float:
    """The cost of a lost sale."""
    margin = in_week(inputs.terms.price, facts.row, day) - inputs.supply.unit_cost[facts.main_supply]
    return chain.settings.lost_sale_penalty * max(margin, 0.0)


@routine
def _service_and_stake(
    chain: SupplyChain, inputs: Inputs, facts: Record, day: int
) -> tuple[float, float, float]:
    """The service level, the stake and the cost of a lost sale."""
    settings, unit_cost = chain.settings, inputs.supply.unit_cost[facts.main_supply]
    shortage = shortage_cost(chain, inputs, facts, day)
    overage = settings.holding_rate * unit_cost * facts.review_days / 365
    service = in_week(inputs.terms.service_level, facts.row, day)
    if math.isnan(service):
        service = settings.service_level
    if math.isnan(service):
        service = shortage / (shortage + overage) if shortage > 0 else 0.0
        service = min(max(service, rules.LOWEST_SERVICE), rules.HIGHEST_SERVICE)
    return service, max(shortage / service + settings.remote_shipping_cost, overage, 1e-9), shortage


@routine
def _shelf_days(chain: SupplyChain, inputs: Inputs, facts: Record) -> int:
    """The part of the cover period that is not lead time."""
    return facts.review_days + chain.deliveries.dock_to_shelf[inputs.supply.vendor[facts.main_supply]]


@routine
def _plan_reviews(chain: SupplyChain, inputs: Inputs, product: Product, scratch: Scratch) -> None:
    facts, shelf_days = product.facts[0], _shelf_days(chain, inputs, product.facts[0])
    early_days, spare_days = 7.0 * chain.settings.ahead_weeks, inputs.shelf_life_days[facts.row] - shelf_days
    facts.ahead = int(max(spare_days, 0.0) if spare_days < early_days else early_days) // facts.review_days
    facts.reviews = facts.planned = 0
    known, target, days = (-1.0, 0.0, 0.0), 0, 7 * chain.weeks
    for day in range(
        inputs.products.first_review_day[facts.row], days + facts.ahead * facts.review_days, facts.review_days
    ):
        review = product.reviews[facts.planned]
        vendor = in_week(inputs.supply.delivers_like, facts.main_supply, day)
        fixed_days = shelf_days + (
            _next_orders_wait(chain, inputs, product, day) if chain.calendars.in_use else 0
        )
        review.day, review.priced, review.timed, review.early, review.only_supply = day, False, False, 0.0, -1
        review.cover_days = fixed_days + chain.deliveries.lead_mean[vendor]
        review.arrival_week = min(
            (day + int(chain.deliveries.lead_mean[vendor] + 0.5 + 1e-9)) // 7, chain.weeks
        )
        review.mean, review.variance = cover_demand(
            inputs.forecasts, facts.row, day, fixed_days, chain.deliveries, vendor
        )
        review.service_level, review.stake, review.shortage = _service_and_stake(chain, inputs, facts, day)
        review.ratio = review.service_level
        if chain.settings.elastic:
            price_routes(chain, inputs, product, scratch, facts.planned)
            review.ratio = _elastic_ratio(product, facts.planned)
        if (review.mean, review.variance, review.ratio) != known:
            known = review.mean, review.variance, review.ratio
            target = int(demand_quantile(review.mean, review.variance, review.ratio) + 0.5 + 1e-9)
        review.target = target
        facts.planned += 1
        facts.reviews += day < days
    for vendor in range(facts.vendors if chain.settings.bridge and facts.vendors > 1 else 0):
        for index in range(facts.reviews):
            product.reviews[(vendor + 1) * facts.planned + index] = product.reviews[index]
            bridging = product.reviews[(vendor + 1) * facts.planned + index]
            bridging.priced, bridging.only_supply = False, facts.first_supply + vendor


@routine
def _next_orders_wait(chain: SupplyChain, inputs: Inputs, product: Product, day: int) -> int:
    """What calendars add to the cover period: the wait of the next review's order, on time or late."""
    facts, longest = product.facts[0], 0
    day += facts.review_days
    for late in range(2):
        weekday_wait = 0
        for number in range(facts.routes):
            if product.routes[number].supply == facts.main_supply:
                weekday_wait = max(
                    weekday_wait, waits(chain, inputs, product.routes[number], day, late > 0)[0]
                )
        longest = max(longest, weekday_wait + least_closure_wait(chain, inputs, product, day, late > 0))
    return longest


@routine
def _elastic_ratio(product: Product, index: int) -> float:
    """The newsvendor ratio, once what capacity costs add to a unit is taken off the cost of a shortage."""
    facts, review = product.facts[0], product.reviews[index]
    premium, reached = 0.0, 1e-300
    for warehouse, share in enumerate(product.share):
        free = np.inf
        for route in range(facts.routes):
            free = min(free, product.route_cost[route, warehouse])
        if free < np.inf:
            premium += share * (product.best_cost[index, warehouse] - free)
            reached += share
    stake = review.stake * (1 + rules.STAKE_SCATTER * (2 * facts.phase - 1))
    return min(
        review.service_level - premium / reached / stake, max(review.service_level, rules.HIGHEST_SERVICE)
    )


@routine
def _set_levels(chain: SupplyChain, inputs: Inputs, product: Product) -> None:
    facts, days = product.facts[0], _shelf_days(chain, inputs, product.facts[0])
    score = max(normal_quantile(_service_and_stake(chain, inputs, facts, 0)[0]), 0.0)
    share, least, levels, known = product.share, product.least_level, product.level, (0.0, 0.0)
    for week in range(chain.weeks):
        mean, variance = demand_between(inputs.forecasts, facts.row, 7 * week, 7 * week + days)
        if week and (mean, variance) == known:
            for warehouse in range(len(share)):
                levels[week, warehouse] = levels[week - 1, warehouse]
            continue
        known = mean, variance
        for warehouse in range(len(share)):
            level = mean * share[warehouse] + score * local_sd(mean, variance, share[warehouse])
            levels[week, warehouse] = max(level, least[warehouse]) * (1 - rules.FIRST_WINS * (warehouse + 1))
