"""Past orders in, what scheduling them would have saved out."""

from dataclasses import MISSING, dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from dockprice.base.options import file_option, option
from dockprice.operations.front import Front
from dockprice.operations.schedule import DAYS, MoveOptions, notice_option

if TYPE_CHECKING:
    from dockprice.replaying.result import ReplayResult
    from dockprice.tables.reading import Readable


@dataclass(frozen=True)
class _History:
    history: "Readable" = file_option(
        "An export of past orders, with the days promised and received.", "HISTORY", MISSING
    )
    capacity: "Readable | None" = file_option("The limits of each dock. Without it, they are guessed.")
    today: date | str | None = option(
        None,
        "The first day that is replayed. Earlier ones are only learned from.",
        "DATE",
        label="First day",
        otherwise="four weeks into the history",
    )
    notice: int = notice_option(2)
    known_days: int = option(
        14, "How long before its day an order with no order date is known.", label="Days known ahead", **DAYS
    )
    refuse_share: float = option(
        0.0,
        "The part of the vendors that refuse every change, such as 0.3.",
        "SHARE",
        label="Vendors that refuse",
        least=0,
        most=1,
    )


@dataclass(frozen=True)
class ReplayOptions(MoveOptions, _History):
    """Each is an argument of `dockprice.replay`."""


def replay(given: ReplayOptions, front: Front, folder: Path) -> "ReplayResult":
    from dockprice.replaying import api
    from dockprice.report.replay.files import write_replay

    result = api.replay(**vars(given), options=front.reading, workers=front.workers, progress=front.progress)
    write_replay(result := front.to_write(result), folder)
    return result
