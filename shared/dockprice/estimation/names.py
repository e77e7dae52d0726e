"""Match the names in history to those in a scenario's tables, whatever their letter case or leading zeros."""

import polars as pl


def respell(names: pl.Series, official: pl.Series | None = None) -> pl.Series:
    """One spelling for names that differ only in case or width: the official one, else the commonest.

    A vendor's name may also differ by a full stop at its end.
    A name spelt exactly as an official one stays, so a table may tell `ab` from `AB` if it means to.
    """
    names = names.cast(pl.String)
    official = pl.Series(dtype=pl.String) if official is None else official.drop_nulls().unique().sort()
    seen = (
        names.drop_nulls()
        .rename("name")
        .value_counts()
        .sort("count", "name", descending=[True, False])["name"]
    )
    spellings = pl.concat([official.rename("name"), seen]).to_frame().unique(maintain_order=True)
    name = pl.col("name")
    alike = name.str.normalize("NFKC").str.to_uppercase()
    first = name.first().over(alike.str.strip_chars_end(".") if names.name == "vendor" else alike)
    chosen = spellings.select(pl.when(name.is_in(official.implode())).then(name).otherwise(first))
    spelt = _as_numbered(chosen.to_series(), official)
    changed = spelt != spellings["name"]
    return names.replace(spellings["name"].filter(changed), spelt.filter(changed)) if changed.any() else names


def _as_numbered(names: pl.Series, official: pl.Series) -> pl.Series:
    """One system writes `000123` where another writes 123. That is the official name, if only one is so."""
    number = pl.first().str.extract(r"^0*([0-9]+)$")
    known = official.to_frame("name").with_columns(number=number).drop_nulls().unique("number", keep="none")
    same = number.replace_strict(known["number"], known["name"], default=None, return_dtype=pl.String)
    return names.to_frame().select(pl.coalesce(same, pl.first())).to_series()
