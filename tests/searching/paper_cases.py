"""Scenarios that are simple enough to work out on paper."""

from tests.simulation.scenarios import day


def two_docks(**capacity):
    """100 products sell 70 a week each. Sending a unit of the nth to Far costs n / 100 more than to Near."""
    names = [f"P{n}" for n in range(100)]
    return {
        "nodes": [
            {"node": "Home", "kind": "warehouse"},
            *({"node": dock, "kind": "cross_dock"} for dock in ("Near", "Far")),
        ],
        "lanes": [{"origin": dock, "destination": "Home", "days": 0} for dock in ("Near", "Far")],
        "products": [
            {"product": name, "vendor": "V", "price": 20.0, "unit_cost": 10.0, "weight": n / 100}
            for n, name in enumerate(names, 1)
        ],
        "forecasts": [{"product": name, "mean": 70.0, "sd": 0.0} for name in names],
        "sourcing": [
            {"vendor": "V", "node": dock, "cost_per_weight": cost} for dock, cost in [("Near", 0), ("Far", 1)]
        ],
        "capacity": [{"node": node, "units": units} for node, units in capacity.items()],
    }


def one_dock(ceilings, *other_limits, **product):
    """100 products sell 70 a week each, and the nth costs n. `ceilings` are by week, counted from 0."""
    names = [f"P{n}" for n in range(1, 101)]
    return {
        "products": [
            {"product": name, "vendor": "V", "price": 3.0 * n, "unit_cost": float(n)} | product
            for n, name in enumerate(names, 1)
        ],
        "forecasts": [{"product": name, "mean": 70.0, "sd": 0.0} for name in names],
        "capacity": [
            *(
                {"node": "Home", "week": day(7 * week), "limit": units, "kind": "ceiling"}
                for week, units in ceilings.items()
            ),
            *({"node": "Home"} | limit for limit in other_limits),
        ],
    }
