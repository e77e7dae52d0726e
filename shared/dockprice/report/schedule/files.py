"""The files that a schedule writes. `docs/schedule.md` describes them."""

from pathlib import Path

from dockprice.exports.orders.updates import ErpFiles
from dockprice.exports.reading import write_readings
from dockprice.report.learned import write_learned
from dockprice.report.schedule import ERP_FILES, OPTIONAL_FILES
from dockprice.report.schedule.page import write_schedule_page
from dockprice.report.schedule.text import erp_sentence
from dockprice.report.schedule.workbook import write_changes
from dockprice.report.summary import write_summary
from dockprice.scheduling.result import ScheduleResult
from dockprice.tables import output_folder, write_table
from dockprice.tables.verbatim import write_verbatim
from dockprice.tables.writing import with_whole_numbers


def write_schedule(result: ScheduleResult, folder: Path | str) -> None:
    """Write every file or none. Empty ones are written too, so that none is left from an earlier run."""
    with output_folder(folder, OPTIONAL_FILES) as new:
        write_verbatim(result.orders, new / "orders.csv")
        for name in ("changes", "load", "still_over", "flagged", "top_ups", "gains"):
            if (frame := getattr(result, name)) is not None:
                write_table(with_whole_numbers(frame), new / f"{name}.csv")
        write_learned(new, vendors=result.vendors, delivery_shifts=result.delivery_shifts)
        write_summary(new, result.summary.model_dump_json(indent=2, exclude_none=True))
        write_changes(result, new / "changes.xlsx")
        write_schedule_page(result, new / "report.html")
        write_readings(list(filter(None, [result.reading, result.receipts_reading])), new)
        if result.erp:
            _write_erp(result.erp, *(new / name for name in ERP_FILES))


def _write_erp(erp: ErpFiles, update: Path, moves: Path, by_hand: Path, instructions: Path) -> None:
    update.parent.mkdir()
    for frame, file in ((erp.update, update), (erp.update_moves, moves)):
        if frame is not None:
            write_verbatim(frame, file)
    write_table(erp.by_hand, by_hand)
    instructions.write_bytes(f"{erp.instructions}\n\n{erp_sentence(erp)}\n".encode())
