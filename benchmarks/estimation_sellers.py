"""Made-up sales lines of slow, lumpy, giant and steady sellers, over two years and a quarter."""

from datetime import date

import numpy as np
import polars as pl

FIRST_DAY, WEEKS = date(2024, 1, 1), 117


def _lines(random: np.random.Generator, prefix: str, rates: np.ndarray, sizes: np.ndarray) -> pl.DataFrame:
    """`rates` are lines a week by `[product, week]`. A line's units are geometric about its `sizes`."""
    product, week = np.divmod(np.repeat(np.arange(rates.size), random.poisson(rates).ravel()), WEEKS)
    return pl.DataFrame(
        {
            "product": prefix + pl.Series(product).cast(pl.String),
            "date": np.datetime64(FIRST_DAY) + 7 * week + random.integers(7, size=len(week)),
            "units": random.geometric(1 / sizes[product]).astype(float),
        }
    )


def _wandering(random: np.random.Generator, count: int, step: float) -> np.ndarray:
    return np.exp(random.normal(0, step, (count, WEEKS)).cumsum(axis=1))


def _on_sale(random: np.random.Generator, count: int) -> np.ndarray:
    """A tenth of the products are launched late, and a tenth are withdrawn."""
    first, last = (
        np.where(random.random((count, 1)) < 0.1, random.integers(WEEKS, size=(count, 1)), otherwise)
        for otherwise in (0, WEEKS)
    )
    return (first <= np.arange(WEEKS)) & (last > np.arange(WEEKS))


def slow(seed: int = 0) -> pl.DataFrame:
    """1,500 products, of which the typical one sells 3 units every 12 weeks."""
    random = np.random.default_rng(seed)
    rates = random.lognormal(np.log(1 / 12), 0.8, (1500, 1)) * _on_sale(random, 1500)
    return _lines(random, "S", rates, np.full(1500, 3.0))


def lumpy(seed: int = 0) -> pl.DataFrame:
    """600 products, of which the typical one sells about 40 units every other week, at a drifting rate."""
    random = np.random.default_rng(seed)
    rates = (
        random.lognormal(np.log(0.5), 0.6, (600, 1)) * _wandering(random, 600, 0.03) * _on_sale(random, 600)
    )
    return _lines(random, "L", rates, 1 + random.lognormal(np.log(40), 0.8, 600))


def giant(seed: int = 0) -> pl.DataFrame:
    """Five products with nearly all the units, as a grocer's fuel has, among 800 small ones.

    All sales build up over the first 16 weeks. The giants drift by 1.5% a week, with 5% of weekly noise.
    """
    random = np.random.default_rng(seed)
    opening = np.minimum(np.arange(1, WEEKS + 1) / 16, 1)
    small = random.lognormal(0, 1, (800, 1)) * _wandering(random, 800, 0.03) * _on_sale(random, 800)
    large = np.array([[250], [120], [80], [50], [30]]) * _wandering(random, 5, 0.015)
    large *= random.lognormal(0, 0.05, large.shape)
    return pl.concat(
        [
            _lines(random, "P", small * opening, np.full(800, 1.5)),
            _lines(random, "G", large * opening, np.full(5, 10_000.0)),
        ]
    )


def steady(seed: int = 0) -> pl.DataFrame:
    """400 products at constant rates, from a unit a month to hundreds a week."""
    random = np.random.default_rng(seed)
    return _lines(random, "C", np.tile(random.lognormal(1, 1.3, (400, 1)), WEEKS), np.full(400, 2.0))
