"""Text cells: what counts as empty, how names are tidied, and how they are kept from running as formulas."""

from collections.abc import Callable

import polars as pl

from dockprice.tables.names import folded
from dockprice.tables.spec import Column

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
_NO_NAME = r"(?i:#?n/a|-{1,3}|[–—])"
_NO_VALUE = rf"^(?:{_NO_NAME}|(?i:na|n\.a\.?|null|none|\\N)|\p{{Sc}}\s*-|-\s*\p{{Sc}}|)$"
DITTO_MARKS = '"〃”“„″'
_NEEDS_GUARD = rf"(?:\s*[=+\-@＝＋－＠]|[\t\r]|{_NO_NAME}$|[{DITTO_MARKS}]$)"
_UNTIDY = r"[^ -~]|^[ '=]|[ -]$|^$|/[aA]"
_UNTIDY_JOINED = r"[^ -~\x00]|\x00[ '=\x00]|[ -]\x00|/[aA]"
_BATCH = 2**16


def guarded(text: pl.Expr) -> pl.Expr:
    """An apostrophe before text that a spreadsheet would run, or that would read back as empty or a ditto."""
    return pl.when(text.str.contains(f"^'*{_NEEDS_GUARD}")).then("'" + text).otherwise(text)


def unguarded(text: pl.Expr) -> pl.Expr:
    return pl.when(text.str.contains(f"^'+{_NEEDS_GUARD}")).then(text.str.slice(1)).otherwise(text)


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type as text. A whole number has no decimals, so 123.0 names the same thing as 123."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return cells.cast(pl.String)


def trimmed(cells: pl.Series) -> pl.Series:
    """Cells that should hold numbers, dates or keywords, with null for `N/A`, `-` and the like."""
    text = pl.first().str.strip_chars(SPACES).str.replace(r'^="(.*)"$', "$1")
    return cells.to_frame().select(pl.when(~text.str.contains(_NO_VALUE)).then(text)).to_series()


def cell_words(cells: pl.Series) -> pl.Series:
    """Cells of any type as trimmed text, null where empty."""
    return by_distinct(as_text(cells), lambda texts: trimmed(texts).str.normalize("NFC"))


def tidy_names(cells: pl.Series, *, from_csv: bool, keep_marks: bool) -> pl.Series:
    """Names without stray spaces and with accents in one form. `NA` and `None` are names."""

    def tidy(names: pl.Series) -> pl.Series:
        text = pl.first().str.strip_chars(SPACES).str.replace_all("\u00a0", " ").str.normalize("NFC")
        empty = text.str.contains("^$" if keep_marks else f"^{_NO_NAME}?$")
        if from_csv:
            text = unguarded(text.str.replace(r'^="([^"]*)"$', "$1"))
        return names.to_frame().select(pl.when(~empty).then(text)).to_series()

    parts = [cells.slice(start, _BATCH) for start in range(0, len(cells), _BATCH)]
    if not any(
        ("\x00" + part.str.join("\x00") + "\x00").str.contains(_UNTIDY_JOINED).item() for part in parts
    ):
        return cells
    untidy = cells.str.contains(_UNTIDY)
    if not untidy.any():
        return cells
    return cells.clone().scatter(untidy.arg_true(), by_distinct(cells.filter(untidy), tidy))


def parse_keywords(text: pl.Series, column: Column) -> pl.Series:
    words = {folded(other): word for word, others in column.keywords.items() for other in (word, *others)}
    found = text.drop_nulls().unique()
    meanings = pl.Series([words.get(folded(word)) for word in found], dtype=pl.String)
    if meanings.equals(found):
        return text
    return text.replace_strict(found, meanings, default=None, return_dtype=pl.String)


def by_distinct(cells: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`convert(cells)`, worked out once for each distinct value."""
    distinct = cells.unique()
    values = convert(distinct)
    if values.equals(distinct, check_dtypes=True):  # The usual case, which needs no copy of a long column.
        return cells
    pairs = pl.DataFrame({"cell": distinct, "value": values})
    joined = cells.to_frame("cell").join(pairs, on="cell", how="left", maintain_order="left")
    return joined["value"].alias(cells.name)
