"""Seeded schedules of faults. A seed fixes which faults strike, and where in the week."""

import random
from typing import NamedTuple

SERVICES = "coordinator-1", "coordinator-2", "estimator", "emulator", "sampler", "simulator-1", "simulator-2"
SERVERS = "broker", "database"
SIMULATIONS = 5  # Any further ones count as the last.
# A week passes through these in order.
STAGES = "estimating", "training", "sampling", *(f"simulation {n}" for n in range(SIMULATIONS)), "promoted"
_WORKER_AT = {
    "estimating": "estimator",
    "training": "emulator",
    "sampling": "sampler",
    "promoted": "coordinator",
}


class Fault(NamedTuple):
    stage: int
    delay: float  # seconds after the week reaches the stage
    kind: str
    target: str
    seconds: float  # until it is mended

    def __str__(self):
        return f"{self.kind} {self.target} for {self.seconds} s at {STAGES[self.stage]} + {self.delay} s"


def schedule(seed):
    """Two to five faults, which may overlap. A service at work is the likeliest target."""
    rng, faults = random.Random(seed), []
    for _ in range(rng.randint(2, 5)):
        stage = rng.randrange(len(STAGES))
        kind = rng.choice(["kill", "pause", "restart", "duplicate", "cut"])
        at_work = [name for name in SERVICES if name.startswith(_WORKER_AT.get(STAGES[stage], "simulator"))]
        if kind == "duplicate":
            target = "messages"
        elif kind == "cut":
            target = rng.choice(SERVERS)
        else:
            target = rng.choice(rng.choice([at_work, at_work, SERVICES[:2], SERVICES, SERVERS]))
        longest = 4 if kind == "pause" else 1.5  # a pause can outlast a lease and a session
        faults.append(
            Fault(stage, round(0.3 * rng.random() ** 2, 3), kind, target, round(rng.uniform(0, longest), 2))
        )
    return sorted(faults)
