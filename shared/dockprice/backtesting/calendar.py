"""A scenario as it looks some weeks later."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from dockprice.base.arrays import Floats
from dockprice.scenario.model import Forecasts, Scenario, by_week
from dockprice.simulation.closing_stock import with_closing
from dockprice.simulation.work import Rows


def weeks_on(values: np.ndarray, weeks: int) -> np.ndarray:
    """An array by `[row, week]` without its first weeks. Its last column still stands for all later ones."""
    return np.ascontiguousarray(values[:, min(weeks, values.shape[1] - 1) :])


def next_week(scenario: Scenario, closing: Rows) -> Scenario:
    """A week later, with what that week left in stock and on order."""
    catalogue = with_closing(scenario.catalogue, closing)
    first, every = catalogue.products.first_review_day, catalogue.products.review_days
    catalogue = replace(
        catalogue,
        products=catalogue.products._replace(
            first_review_day=np.where(first >= 7, first - 7, (first - 7) % every)
        ),
        forecasts=Forecasts._make(weeks_on(column, 1) for column in catalogue.forecasts),
    )
    start = scenario.settings.start + timedelta(weeks=1)
    return replace(scenario, catalogue=catalogue).with_settings(start=start)


def costs_a_week_on(costs: Floats) -> Floats:
    """Last week's costs as a start for this week's search."""
    return by_week(weeks_on(costs, 1), costs.shape[1])
