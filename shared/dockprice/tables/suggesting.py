"""Which headers to suggest for a column that was not found. A wrong suggestion is worse than none."""

import re
from collections.abc import Sequence

import polars as pl

from dockprice.tables.dates import date_readings
from dockprice.tables.names import folded, nearest
from dockprice.tables.numbers import number_readings
from dockprice.tables.spec import Column
from dockprice.tables.texts import trimmed
from dockprice.tables.units import split_unit

# A header with one of these words is about that, whatever else it names: `Unit price`, `Product group`.
_OTHER_MATTERS = re.compile(
    r"price|cost|value|amount|revenue|weight|measure|uom|group|category|class|family|type|status|description"
    r"|date|time|count|total|discount|tax|terms?|scheduled|planned|expected|promised|due|requested"
)


def likely_headers(
    column: Column, spellings: Sequence[str], others: dict[str, Sequence[str | None]]
) -> list[str]:
    """Of the `others`, each given with some of its cells: those misspelt, else those that name the column."""
    fitting = [header for header, cells in others.items() if _could_hold(column, cells)]
    misspelt = [header for header in fitting if _misspelt(header, spellings)]
    named = [header for header in fitting if _names(header, spellings)]
    dated = [header for header in fitting if column.temporal and any(others[header])]
    return (misspelt or named or (dated if len(dated) == 1 and column.name == "date" else []))[:4]


def _misspelt(header: str, spellings: Sequence[str]) -> bool:
    word = folded(split_unit(header)[0])
    alike = [other for other in spellings if abs(len(other) - len(word)) <= 2 and other[:1] == word[:1]]
    return nearest(word, alike, cutoff=0.84) is not None and not _about_another(header, spellings)


def _names(header: str, spellings: Sequence[str]) -> bool:
    words = _words(header)
    runs = {"".join(words[start:end]) for end in range(len(words) + 1) for start in range(end)}
    return bool(runs.intersection(spellings)) and not _about_another(header, spellings)


def _about_another(header: str, spellings: Sequence[str]) -> bool:
    matters = filter(_OTHER_MATTERS.fullmatch, _words(header))
    return any(all(word not in spelling for spelling in spellings) for word in matters)


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:100])
    return [folded(word) for word in re.findall(r"[^\W_]+", spaced)]


def _could_hold(column: Column, cells: Sequence[str | None]) -> bool:
    text = trimmed(pl.Series(cells, dtype=pl.String)).drop_nulls()
    if text.is_empty() or not (column.numeric or column.temporal):
        return True
    if column.numeric:
        read = number_readings(text).select(pl.coalesce(".", ","))
    else:  # Any five figures could be a spreadsheet's date, and are more often a code.
        read = date_readings(text).select(
            pl.when(pl.col("text").str.len_chars() > 5).then(pl.coalesce("dmy", "mdy"))
        )
    return 2 * read.to_series().count() >= len(text)
