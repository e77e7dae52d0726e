"""Lengths of time written as a clock shows them: `0:20:00`."""

from datetime import datetime

import polars as pl

SECONDS = {"minutes": 60, "days": 86_400}
_CLOCK = r"^(?:([0-9]{1,5}) ?(?:days?,?|d) ?)?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?$"
_ZERO, _AFTER_LEAP_DAY, _LAST = datetime(1899, 12, 31), datetime(1900, 3, 1), datetime(1904, 1, 1)


def clock_seconds(text: pl.Series) -> pl.DataFrame:
    """`seconds` for each cell that is a length of time, and `short` where it has no seconds, as in `0:20`.

    A workbook's durations come as times on the first days of its calendar, which counts a 29 February 1900.
    """
    parts = pl.first().str.extract_groups(_CLOCK)
    days, hours, minutes, seconds = (parts.struct[i].str.replace(",", ".").cast(pl.Float64) for i in range(4))
    written = ((days.fill_null(0) * 24 + hours) * 60 + minutes) * 60 + seconds.fill_null(0)
    time = pl.first().str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ms", strict=False)
    since = (time - _ZERO).dt.total_milliseconds() / 1000 + 86_400 * (time >= _AFTER_LEAP_DAY)
    return text.to_frame().select(
        seconds=pl.coalesce(written, pl.when(time < _LAST).then(since)),
        short=hours.is_not_null() & seconds.is_null(),
    )
