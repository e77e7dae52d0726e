"""Two runs side by side."""

import polars as pl

from dockprice.base.refusals import Conflict
from dockprice.report.money import PARTS
from dockprice.report.wording import MISSING
from dockprice.web.folder import Folder
from dockprice.web.models import Comparison, Difference, Outcome, Run, WeekCell
from dockprice.web.views import View

_WORTH_SHOWING = 0.005  # a change in what is off plan, as a part of the limit
_SAVING, _WEEKS, _WITHOUT = "Saving against no costs", "Weeks counted", "Total with no costs"
_MONEY_FIRST = (_SAVING, _WEEKS, *PARTS.values(), "Total", _WITHOUT)


def compare(folder: Folder, first: Run, second: Run, most: int) -> Comparison:
    """Limits are matched by name, so the runs may come from different files."""
    if first.kind != second.kind or first.kind in ("track", "replay"):
        raise Conflict("A search can be compared with a search, and a schedule with a schedule.")
    views = [View.of(folder, run) for run in (first, second)]
    ours, theirs = (_figures(view.outcome) for view in views)
    labels = ours | theirs
    if any(view.outcome.money for view in views):
        labels = {label: "" for label in _MONEY_FIRST if label in labels} | labels
    figures = [(label, ours.get(label, MISSING), theirs.get(label, MISSING)) for label in labels]

    def weeks(view: View, name: str) -> pl.DataFrame:
        labels = {row: one.label for row, one in view.limits.items()}
        label = pl.col("row").replace_strict(labels, return_dtype=pl.String)
        return view.weeks.select("week", pl.struct(pl.all()).alias(name), label=label)

    def of(name: str, field: str) -> pl.Expr:
        return pl.col(name).struct.field(field)

    both = weeks(views[0], "first").join(
        weeks(views[1], "second"), on=["label", "week"], how="full", coalesce=True
    )
    gap = (of("first", "off_after").fill_null(0) - of("second", "off_after").fill_null(0)).abs()
    both = both.with_columns(
        new_limit=of("first", "limit").round(6).ne_missing(of("second", "limit").round(6)),
        part=gap / pl.max_horizontal(of("first", "limit"), of("second", "limit"), 1e-9),
    ).filter(pl.col("new_limit") | (pl.col("part") > (_WORTH_SHOWING if first.kind == "search" else 0)))
    both = both.sort("new_limit", "part", "label", "week", descending=[True, True, False, False])
    differences = [
        Difference(label=label, week=week, first=one and WeekCell(**one), second=other and WeekCell(**other))
        for label, week, one, other in both.head(most).select("label", "week", "first", "second").rows()
    ]
    return Comparison(
        first=first, second=second, figures=figures, different=len(both), differences=differences
    )


def _figures(outcome: Outcome) -> dict[str, str]:
    figures = {one.label: one.after for one in outcome.figures}
    if money := outcome.money:
        total = money.parts[-1]
        figures |= {_SAVING: total.saving, _WEEKS: money.weeks, _WITHOUT: total.before}
        figures |= {part.label: part.after for part in money.parts}
    return figures
