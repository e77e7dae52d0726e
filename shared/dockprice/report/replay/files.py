"""The files that a replay writes. `docs/replay.md` describes them."""

from pathlib import Path

from dockprice.exports.reading import write_readings
from dockprice.replaying.result import ReplayResult
from dockprice.report.learned import write_learned
from dockprice.report.replay.page import write_replay_page
from dockprice.report.summary import write_summary
from dockprice.tables import output_folder, write_table
from dockprice.tables.writing import with_whole_numbers


def write_replay(result: ReplayResult, folder: Path | str) -> None:
    """Write every file or none. An earlier `guessed_limits.csv` stays, as it may be the limits given."""
    with output_folder(folder) as new:
        for name in ("load", "changes", "guessed_limits"):
            if (frame := getattr(result, name)) is not None:
                write_table(with_whole_numbers(frame), new / f"{name}.csv")
        write_learned(new, vendors=result.vendors)
        write_summary(new, result.summary.model_dump_json(indent=2, exclude_none=True))
        write_replay_page(result, new / "report.html")
        write_readings([result.reading], new)
