"""A few random schedules of faults. `make chaos` runs many."""

import pytest

from tests.services.chaos.rig import running_rig
from tests.services.chaos.schedules import SERVERS, SERVICES, STAGES, schedule
from tests.services.chaos.week import Weeks

SEEDS = range(3)


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    with running_rig(tmp_path_factory.mktemp("chaos")) as rig:
        yield Weeks(rig)


@pytest.fixture(scope="module")
def undisturbed(weeks):
    return weeks.run("undisturbed", [])


def test_a_hundred_schedules_reach_every_stage_and_every_target():
    faults = [fault for seed in range(100) for fault in schedule(seed)]
    assert schedule(7) == schedule(7) != schedule(8)
    assert len({(fault.stage, fault.kind) for fault in faults}) == 5 * len(STAGES)
    assert {fault.target for fault in faults if fault.kind == "kill"} == {*SERVICES, *SERVERS}


@pytest.mark.integration
@pytest.mark.parametrize("seed", SEEDS)
def test_a_week_of_random_faults_ends_with_the_same_costs_promoted_once(weeks, undisturbed, seed):
    ending = weeks.run(f"seed-{seed}", schedule(seed))
    assert ending.struck and (ending.costs, ending.wmapds) == (undisturbed.costs, undisturbed.wmapds)
    assert len({cost["cost"] for cost in undisturbed.costs}) > 1
