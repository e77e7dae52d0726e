"""The files that `calibrate` writes: a scenario, and beside it what was learned."""

from pathlib import Path

from dockprice.base.packing import pack
from dockprice.exports.reading import write_readings
from dockprice.report.calibration.page import write_calibration_page
from dockprice.report.summary import write_summary
from dockprice.scenario.writing import write_scenario
from dockprice.tables import write_table
from dockprice.tracking.calibration.history import HISTORY_FILE
from dockprice.tracking.calibration.result import CalibrationResult

DRAWS_FILE = "freight_draws.csv"  # An earlier fit's must go, even if this one has none.


def write_calibration(result: CalibrationResult, folder: Path | str) -> None:
    folder = Path(folder)
    (folder / DRAWS_FILE).unlink(missing_ok=True)
    write_scenario(result.scenario, folder)
    write_table(result.changes, folder / "changes.csv")
    write_table(result.fit, folder / "fit.csv")
    (folder / HISTORY_FILE).write_bytes(pack(result.history))
    write_readings(result.readings, folder)
    write_summary(folder, result.summary.model_dump_json(indent=2))
    write_calibration_page(result, folder / "report.html")
