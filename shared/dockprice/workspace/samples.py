"""A few rows of an export beside what was made of them, for a person to confirm."""

from datetime import date

import polars as pl

from dockprice.report.wording import day
from dockprice.tables import ROW
from dockprice.tables.texts import as_text
from dockprice.workspace.intake import Read
from dockprice.workspace.models import MEANINGS, Sample, SampleColumn

_ROWS = 4


def sample(read: Read) -> Sample:
    """The rows are spread over those that count, and the file's order of columns is kept."""
    export, lines = read.main.export, read.main.lines.frame.unique(ROW).sort(ROW)
    lines = lines.gather_every(max(len(lines) // _ROWS, 1)).head(_ROWS)
    cells = export.rows.cells.join(lines.select(ROW), on=ROW).sort(ROW)
    names = {place: name for name, places in export.choice.places.items() for place in places}
    statuses = {export.header(one.name) for one in export.markings if one.rule}
    columns = []
    for place, header in enumerate(export.rows.headers):
        if str(place) in cells and header:
            name = names.get(place, "")
            meaning = (
                MEANINGS.get(name, name.replace("_", " ").capitalize()) if name not in export.skipped else ""
            )
            values = lines.get_column(name, default=pl.Series()) if meaning else pl.Series()
            columns.append(
                SampleColumn(
                    header=header,
                    meaning=meaning or ("Status" if header in statuses else None),
                    cells=as_text(cells[str(place)]).fill_null("").to_list(),
                    read_as=[_shown(one) for one in values] if values.dtype != pl.String else [],
                )
            )
    holds = "open orders" + " and their receipts" * bool(read.past) if read.orders else "past deliveries"
    return Sample(
        file=read.export.name,
        table=read.export.role,
        holds=holds,
        questions=read.questions,
        tally=read.main.reading.sentence,
        rows=lines[ROW].to_list(),
        columns=columns,
    )


def _shown(value: object) -> str:
    return day(value) if isinstance(value, date) else f"{value:,.12g}" if isinstance(value, float) else ""
