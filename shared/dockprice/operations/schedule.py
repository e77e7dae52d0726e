"""Purchase orders in, changed purchase orders out."""

from dataclasses import MISSING, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dockprice.base.options import file_option, option
from dockprice.operations.front import Front

if TYPE_CHECKING:
    from dockprice.scenario.model import Scenario
    from dockprice.scheduling.result import ScheduleResult
    from dockprice.tables.reading import Readable

DAYS: dict[str, Any] = {"metavar": "DAYS", "least": 0, "most": 366}


def notice_option(default: int) -> Any:
    return option(
        default, "Nothing moves into or out of so many days from today.", label="Days of notice", **DAYS
    )


@dataclass(frozen=True)
class MoveOptions:
    """Those that a schedule and a replay share."""

    early: int = option(5, "How many calendar days sooner an order may come.", label="Days early", **DAYS)
    late: int = option(0, "How many calendar days later.", label="Days late", **DAYS)
    closures: "Readable | None" = file_option("Days on which a dock or a vendor is closed.")
    vendors: "Readable | None" = file_option("Who accepts changes, at what notice, and on which weekdays.")
    receipts: "Readable | None" = file_option("Past deliveries, to learn when trucks really come.")
    on_time: float | None = option(
        None,
        "With no receipts, the part of the deliveries that keep their day, such as 0.85.",
        "SHARE",
        least=0,
        most=1,
    )
    delivery_shifts: "Readable | None" = file_option(
        "With no receipts, each vendor's chances of coming early or late."
    )
    max_changes: int | None = option(
        None,
        "Change no more orders than this, and choose those that help most.",
        "N",
        label="Most changes",
        least=0,
        most=10**8,
    )
    change_cost: float | None = option(
        None,
        "What one changed order costs, where the limits have prices.",
        "MONEY",
        label="Cost of a change",
        least=0,
    )
    split_lines: bool = option(
        False, "Let the lines of an order that no day has room for come on different days."
    )


@dataclass(frozen=True)
class _Book:
    orders: "Readable" = file_option(
        "An export of purchase orders, or a search's orders.csv.", "ORDERS", MISSING
    )
    capacity: "Readable | None" = file_option(
        "The limits of each dock, by day or by week, and perhaps prices."
    )
    today: date | str | None = option(
        None, "Nothing moves to before it.", "DATE", otherwise="the first due date"
    )
    notice: int = notice_option(0)
    scenario: "Scenario | Path | None" = file_option(
        "Supplies limits, packs, lead times, other nodes and stock.", "SCENARIO"
    )
    costs: "Readable | None" = file_option("A search's costs.csv, for the weeks beyond the orders.")


@dataclass(frozen=True)
class ScheduleOptions(MoveOptions, _Book):
    """Each is an argument of `dockprice.schedule`."""


def schedule(given: ScheduleOptions, front: Front, folder: Path, **revisions: Any) -> "ScheduleResult":
    """The `revisions` of an earlier schedule are `settled` and `new_limits`."""
    from dockprice.report.schedule.files import write_schedule
    from dockprice.scheduling import api

    result = api.schedule(
        **vars(given), **revisions, options=front.reading, workers=front.workers, progress=front.progress
    )
    write_schedule(result := front.to_write(result), folder)
    return result
