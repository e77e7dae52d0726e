"""What customers really ask for, and the forecasts that the planner has instead."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy import special

from dockprice.base.arrays import Ints
from dockprice.base.problems import InputError, Problem
from dockprice.scenario.model import Forecasts, Scenario
from dockprice.simulation.draw_arrays import customer_demand, trial_streams
from dockprice.simulation.draws import DEMAND, keyed_uniforms, name_keys

REAL_TRIAL = 2**42  # This trial and those after it are reality's. No search draws them.


def drawn_demand(scenario: Scenario, weeks: int) -> Ints:
    """`[product, day]`, from the scenario's forecasts."""
    catalogue, count = scenario.catalogue, len(scenario.catalogue)
    seeds, trials = np.full(count, scenario.settings.seed), np.full(count, REAL_TRIAL)
    streams = trial_streams(seeds, name_keys(catalogue.names), trials)
    shares = scenario.network.regions.share
    return customer_demand(catalogue, shares, np.arange(count), streams, 7 * weeks).astype(np.int64)


def replayed_demand(scenario: Scenario, weeks: int, sales: pl.DataFrame, file: str) -> Ints:
    """`[product, day]`, from rows of `product`, `date` and `units`."""
    start, names = scenario.settings.start, scenario.catalogue.names
    first, last = sales["date"].min(), sales["date"].max()
    if not isinstance(first, date) or not isinstance(last, date):
        raise InputError(Problem("has no sale of any product in the scenario", file))
    # Shops close for weekends, so the sales may start or end a little inside the period.
    covered = ((last - start).days + 3) // 7
    if first > start + timedelta(days=2) or covered < weeks:
        advice = f"use --weeks {covered}, or" if 0 < covered < weeks else "use"
        raise InputError(
            Problem(
                f"runs from {first} to {last}, not for {weeks} weeks from {start}; {advice} another start",
                file,
            )
        )
    day = (sales["date"] - start).dt.total_days().to_numpy()
    inside = (day >= 0) & (day < 7 * weeks)
    product = sales["product"].cast(pl.Enum(names)).to_physical().to_numpy()
    demand = np.zeros((len(names), 7 * weeks))
    np.add.at(demand, (product[inside], day[inside]), sales["units"].to_numpy()[inside])
    return np.rint(np.maximum(demand, 0)).astype(np.int64)


def with_wrong_forecasts(scenario: Scenario, error: float) -> Scenario:
    """Each product's forecast times a lasting lognormal factor of mean 1 and standard deviation `error`."""
    if error == 0:
        return scenario
    catalogue, spread = scenario.catalogue, np.sqrt(np.log1p(error**2))
    score = special.ndtri(keyed_uniforms(name_keys(catalogue.names), scenario.settings.seed, DEMAND))
    factor = np.exp(spread * score - spread**2 / 2)[:, None]
    forecasts = Forecasts(catalogue.forecasts.mean * factor, catalogue.forecasts.sd * factor)
    return replace(scenario, catalogue=replace(catalogue, forecasts=forecasts))
