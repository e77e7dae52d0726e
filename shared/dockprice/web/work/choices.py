"""Where a problem advises an option of the command line, offer a choice on the page in its place."""

import re
from contextlib import suppress

from dockprice.base.problems import InputError, Problem
from dockprice.tables import ReadOptions, Source
from dockprice.tables.reading import read_headers
from dockprice.web.models import Finding
from dockprice.web.work.roles import TABLES

_COLUMN = re.compile(r"give --column ([\w.]+)=HEADER")
_WRONG_COLUMN = re.compile(r"which --column gives for")
_SETTING = re.compile(
    r"(?:set |give )?--(date-order|decimal-mark|encoding|time-zone) ([\w -]+) \(in a scenario's settings: [^)]*\)"
)
_USUAL = {
    "encoding": ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "utf-16"],
    "time_zone": [],
}


def with_choice(problem: Problem, source: Source | None, options: ReadOptions) -> Finding:
    """The reader's advice comes after any cell that it quotes, so the last match is the reader's own."""
    found = Finding(message=problem.message, file=problem.file, row=problem.row, column=problem.column)
    if settings := list(_SETTING.finditer(problem.message)):
        advice = settings[-1]
        found.setting = advice[1].replace("-", "_")
        found.choices = _USUAL.get(found.setting, advice[2].split(" or "))
        words = f"choose the {advice[1].replace('-', ' ')}"
    elif source and (columns := list(_COLUMN.finditer(problem.message))):
        advice = columns[-1]
        table, _, column = advice[1].rpartition(".")
        if (spec := TABLES.get(table or "orders")) is None:
            return found
        with suppress(InputError):
            found.choices = [
                header for header in dict.fromkeys(read_headers(source, spec, options)) if header
            ]
        found.setting, words = f"columns.{spec.name}.{column}", "choose its header"
    else:
        found.message = _WRONG_COLUMN.sub("which was chosen for", found.message)
        return found
    found.message = problem.message[: advice.start()] + words + problem.message[advice.end() :]
    return found
