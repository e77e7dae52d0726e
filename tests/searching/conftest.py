import numpy as np
import pytest

from dockprice import search
from dockprice.simulation.reference.engine import ReferenceEngine
from tests.simulation.scenarios import run


@pytest.fixture
def search_on_both_engines():
    """A search of a scenario with no chance in it. The reference engine must buy the same under its costs."""

    def searched(scenario, **options):
        result = search(scenario, trials=1, **options)
        again = run(scenario, result.costs, ReferenceEngine, seed=scenario.settings.seed)
        np.testing.assert_allclose(result.plan.use_of(again.arrivals), result.with_costs, atol=1e-6)
        return result

    return searched
