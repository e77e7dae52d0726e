"""Tell goods that came in another week from goods that never come."""

import polars as pl

PLACE = ["node", "measure", "category"]


def may_be_slip() -> pl.Expr:
    """The part of a miss that the next week may still make up. A slip between earlier weeks cancels itself.

    It is what a dock's last week missed by, beyond its mean miss before and what was `sent_elsewhere`.
    """
    miss, is_last = pl.col("received") - pl.col("replanned"), pl.col("week") == pl.col("week").max()
    lasting = 0, miss.filter(~is_last).mean(), pl.col("sent_elsewhere")
    return ((miss - miss.clip(pl.min_horizontal(lasting), pl.max_horizontal(lasting))) * is_last).over(PLACE)
