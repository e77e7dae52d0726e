import pytest

from dockprice.emulation.training.fitting import train_emulator
from dockprice.simulation import compiling
from dockprice.simulation.threads import COMPILING
from dockprice.whatif.comparison import run_whatif
from tests.emulation.scenarios import small_scenario


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "work",
    [
        lambda show: run_whatif(small_scenario(), ["demand*2"], trials=1, progress=show),
        lambda show: train_emulator(small_scenario(), kind="monotone-linear", progress=show),
    ],
)
def test_work_that_has_to_compile_the_simulator_says_so_first(work, compiled, monkeypatch):
    monkeypatch.setattr(compiling, "is_compiled", lambda kernel: compiled)
    stages = []
    work(lambda stage, done: stages.append(stage))
    assert (stages[0] == COMPILING) != compiled
