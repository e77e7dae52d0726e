"""`python faulty.py FOLDER SERVICE` runs a real service, with faults that files in FOLDER turn on.

- `hold-NAME`: the first to get there renames it `held-NAME`, writes its process id in it, and waits until
  that file is deleted. NAME is `shard-STEP` in a simulator, and `tell-STEP` in the coordinator.
- `spoil`: a shard that has been held gives nonsense.
- `raise`, `die`: the first shard of step 1 raises an error, or ends its worker.
- `twice`: every message is sent twice.
"""

import os
import sys
import time
from pathlib import Path

from dockprice.cli.app import main
from dockprice.messaging.broker import Broker


def hold(folder, name):
    held = folder / f"held-{name}"
    try:
        (folder / f"hold-{name}").rename(held)
    except FileNotFoundError:
        return False
    held.write_text(str(os.getpid()))
    while held.exists():
        time.sleep(0.05)
    return True


def producing_twice(folder, produce=Broker.produce):
    def twice(self, records):
        return produce(self, list(records) * (2 if (folder / "twice").exists() else 1))

    return twice


def break_simulator(folder):
    from dockprice_simulator.service import Simulator

    simulate = Simulator.simulate

    def faulty(self, task):
        if task.task_id.endswith(".1.0") and (folder / "raise").exists():
            raise RuntimeError(f"out of luck at {os.environ['DOCKPRICE_DATABASE_URL']}")
        if task.task_id.endswith(".1.0") and (folder / "die").exists():
            os._exit(9)
        outcome = simulate(self, task)
        if hold(folder, f"shard-{task.step}") and (folder / "spoil").exists():
            return outcome._replace(sums=b"nonsense")
        return outcome

    Simulator.simulate = faulty


def break_coordinator(folder):
    from dockprice.searching.run import SearchRun

    tell = SearchRun.tell

    def faulty(self, totals, seconds):
        tell(self, totals, seconds)
        hold(folder, f"tell-{len(self.iterations) - 1}")

    SearchRun.tell = faulty


if __name__ == "__main__":
    folder, service = Path(sys.argv[1]), sys.argv[2]
    Broker.produce = producing_twice(folder)
    {"simulator": break_simulator, "coordinator": break_coordinator}.get(service, id)(folder)
    main(["serve", service])
