"""What a pull adds to each open line, so that a push can tell whether it is still the same line."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import polars as pl

# A line has changed if one of these has. Its day and node are compared apart, since a push changes them.
FACTS = ("status", "vendor", "product", "units", "shipment")
DELIVERY = ("order", "node", "due_on")


def fingerprint(row: Mapping[str, Any]) -> str:
    return "s" + hashlib.sha256(json.dumps([row[name] for name in FACTS]).encode()).hexdigest()[:10]


def stamped(lines: pl.DataFrame, system: str) -> pl.DataFrame:
    """`erp_stamp` is a line's fingerprint and the number of lines in its delivery."""
    prints = pl.Series(
        [fingerprint(row) for row in lines.select(FACTS).iter_rows(named=True)], dtype=pl.String
    )
    return lines.with_columns(
        erp_stamp=pl.format("{}-{}", prints, pl.len().over(DELIVERY)), erp_system=pl.lit(system)
    )
