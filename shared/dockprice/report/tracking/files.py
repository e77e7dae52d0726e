"""The files that `track` writes. `docs/tracking.md` describes them."""

from pathlib import Path

from dockprice.report.tracking.page import write_tracking_page
from dockprice.tables import write_table
from dockprice.tracking.result import TrackingResult


def write_tracking(result: TrackingResult, folder: Path | str) -> None:
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name in "tracking", "causes", "vendors", "corrections":
        write_table(getattr(result, name), folder / f"{name}.csv")
    (folder / "summary.json").write_text(
        result.summary.model_dump_json(indent=2) + "\n", encoding="utf-8", newline="\n"
    )
    write_tracking_page(result, folder / "report.html")
