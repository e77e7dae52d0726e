"""Change vendors' lead times and fill rates for some products only."""

from dataclasses import replace

import numpy as np

from dockprice.base.arrays import Floats, Ints
from dockprice.scenario.distributions import MAX_LEAD_DAYS
from dockprice.scenario.model import Network, Vendors


def shifted_lead_times(chances: Floats, times: float, plus: float) -> Floats:
    """Chances by day of `times` × lead time + `plus`. Parts of days are shared out, to keep the mean."""
    days = (times * np.arange(chances.shape[1]) + plus).clip(0, MAX_LEAD_DAYS)
    whole = days.astype(np.int64)
    shifted = np.zeros((len(chances), whole.max() + 2))
    np.add.at(shifted.T, whole, (chances * (1 - (days - whole))).T)
    np.add.at(shifted.T, whole + 1, (chances * (days - whole)).T)
    return shifted


def with_lookalikes(network: Network, like: Ints, lead_time: Floats, fill_rate: Floats) -> Network:
    """Add a vendor for each of `like`. They deliver nowhere, and exist for `Supply.delivers_like` to name."""
    vendors, start = network.vendors, network.sourcing.start
    width = max(vendors.lead_time.shape[1], lead_time.shape[1])
    lead_times = [
        np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in (vendors.lead_time, lead_time)
    ]
    names = (*vendors.names, *(vendors.names[vendor] for vendor in like))
    return replace(
        network,
        vendors=Vendors(names, np.vstack(lead_times), np.append(vendors.fill_rate, fill_rate)),
        sourcing=network.sourcing._replace(start=np.pad(start, (0, len(like)), mode="edge")),
    )
