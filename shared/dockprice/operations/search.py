"""Find the costs that bring arrivals to the plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dockprice.base.options import option
from dockprice.operations.front import Front

if TYPE_CHECKING:
    from dockprice.scenario.model import Scenario
    from dockprice.searching.result import SearchResult


@dataclass(frozen=True)
class SearchOverrides:
    """Each takes the place of the scenario's setting of the same name, if it is given."""

    ahead_weeks: int | None = option(
        None,
        "How many weeks early a product may be bought.",
        "N",
        label="Weeks ahead",
        pages={"ge": 0, "le": 52},
    )
    split_large_orders: bool | None = option(
        None, "Whether costs move a large order little by little.", opposite="whole_orders"
    )
    ceiling_chance: float | None = option(
        None,
        "Leave room, so that each ceiling holds with this chance, such as 0.9.",
        "FRACTION",
        label="Chance that ceilings hold",
        pages={"ge": 0.5, "lt": 1},
    )
    iterations: int | None = option(
        None,
        "The most simulations to try costs with (30).",
        "K",
        label="Most steps",
        pages={"ge": 1, "le": 1000},
    )
    target_error: float | None = option(
        None,
        "The random error to accept in a dock's week (0.004). More is quicker.",
        "FRACTION",
        pages={"gt": 0, "lt": 1},
    )
    max_cost: float | None = option(
        None, "The cap on a cost: what a unit off plan is worth.", "X", label="Highest cost", pages={"gt": 0}
    )
    method: str | None = option(
        None, "newton (the default), or the published method, bfgs.", "newton|bfgs", pages=False
    )
    sample: float | None = option(
        None, "Search on this part of the products. 1 takes them all.", "FRACTION", pages=False
    )
    first_step: float | None = option(None, "The size of the first change in a cost.", "X", pages=False)
    trade_off: bool = option(False, "Also search under several lower caps, and compare.", pages=False)
    max_availability_loss: float | None = option(
        None, "Take the closest fit that loses at most this part of availability.", "FRACTION", pages=False
    )
    deadline: float | None = option(
        None, "Stop in time to finish by then, with the best so far.", "SECONDS", pages=False
    )
    trials: int | None = option(None, "The same number of trials for every product.", "N", pages=False)
    seed: int | None = option(
        None, "The seed of all random draws, in place of the scenario's.", "N", pages=False
    )

    def applied(self, scenario: "Scenario") -> "Scenario":
        stated = vars(self) | {"trade_off": self.trade_off or None}
        buying = {name: stated.pop(name) for name in ("ahead_weeks", "split_large_orders")}
        own = {name: stated.pop(name) for name in ("trials", "seed")}
        return scenario.with_settings(**own).with_search(**stated).with_buying(**buying)


def search(
    scenario: "Scenario", given: SearchOverrides, front: Front, folder: Path, **more: Any
) -> "SearchResult":
    """`more` are arguments of `dockprice.search`, such as `warm_start` and `checkpoint`."""
    from dockprice.report.search.files import write_search
    from dockprice.running import api

    result = api.search(given.applied(scenario), **more, workers=front.workers, progress=front.progress)
    front.progress("Writing the report", 0)
    write_search(result, folder)
    return result
