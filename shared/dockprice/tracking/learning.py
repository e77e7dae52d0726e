"""One week's learning, as the backtest and the services do it."""

import polars as pl

from dockprice.scenario.corrections import with_corrections
from dockprice.scenario.model import Scenario
from dockprice.tracking.calibration.fitting import fit_scenario
from dockprice.tracking.calibration.history import OrderHistory


def learned(
    scenario: Scenario, history: OrderHistory | None, corrections: pl.DataFrame | None, workers: int | None
) -> Scenario:
    """Calibrated on the orders, and with the corrections that tracking found."""
    if history and len(history.orders):
        scenario = fit_scenario(scenario, history, hold_out=False, workers=workers).scenario
    return scenario if corrections is None else with_corrections(scenario, corrections)
