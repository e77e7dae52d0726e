"""Tell chance from bias, and say in one sentence whether the model can be trusted.

A miss in the last week may still be made up, so it counts only as far as the dock missed in earlier weeks, or
the goods went to another node. Until then the verdict says that it may be a slip or a bias.

Ranges are judged for both the earliest and the latest prediction of each week. A node-week counts once,
however many measures its limits have. Each of them has an equal share in its error and in whether it was in
range.
"""

import math

import polars as pl
from scipy import stats

from dockprice.scenario.limits import Load
from dockprice.tables.table import counted
from dockprice.tracking.result import Bias, Trust
from dockprice.tracking.shrinking import FALSE_ALARMS
from dockprice.tracking.slips import PLACE, may_be_slip

LEAST_SD = 0.02  # of the prediction: no model is closer than this
_WORTH_NAMING = 0.05  # of a dock's predicted amount
_MUCH = 0.25  # of the volume at biased docks, above which the model may not be trusted
_FAR = 0.1  # the same, of error
_NAMED = 3
_miss, _expected = pl.col("received") - pl.col("replanned"), pl.col("replanned")
_has_range = pl.col("sd").is_not_null() & (pl.max_horizontal("received", "replanned") > 0)


def biases(cells: pl.DataFrame) -> list[Bias]:
    """`cells` has one row for each measure of a dock and week, as `comparison` makes them."""
    named = _off_docks(cells).filter("lasting").with_columns(pl.col("off", "part").round(6))
    return [Bias.model_validate(row) for row in named.to_dicts()]


def _off_docks(cells: pl.DataFrame) -> pl.DataFrame:
    """What is off by more than chance, largest first. It is `lasting` unless it may be a slip."""
    docks = (
        cells.drop_nulls("sd")
        .with_columns(settled=_miss - may_be_slip())
        .group_by(PLACE, maintain_order=True)
        .agg(
            pl.col("settled").sum(),
            off=_miss.mean(),
            part=_miss.sum() / pl.max_horizontal(_expected.sum(), 1 / pl.col("scale").first()),
            weeks=pl.len(),
            sd=(pl.col("sd") ** 2).sum().sqrt(),
            size=(_miss * pl.col("scale")).sum().abs(),
        )
    )
    chance = stats.norm.isf(FALSE_ALARMS / 2 / max(len(docks), 1)) * pl.col("sd")
    off = docks.filter(pl.col("off").abs() * pl.col("weeks") > chance, pl.col("part").abs() > _WORTH_NAMING)
    off = off.with_columns(lasting=pl.col("settled") * pl.col("off").sign() > chance)
    return off.sort("size", descending=True, maintain_order=True)


def verdict(
    cells: pl.DataFrame, latest: pl.DataFrame, biased: list[Bias], ignoring: int, unseen: list[str]
) -> tuple[Trust, str]:
    """`cells` has each week's earliest prediction. The `latest` is the one that tests promised dates."""
    ranged = cells.filter(_has_range)
    error = cells.select(
        (_miss.abs() * pl.col("weight")).sum() / (_expected * pl.col("weight")).sum().clip(1)
    ).item()
    if not len(ranged):
        return "unknown", (
            f"Receipts were {error:.0%} from the prediction, but these results have no predicted "
            "range, so chance cannot be told from bias."
        )
    outside, count = max(_outside(cells), _outside(latest))
    too_narrow = outside > 0.35 * count and stats.binom.sf(outside - 1, count, 0.2) < 0.01
    too_soon = outside > count / 2 and not too_narrow
    # Each dock is named once, by the measure in which it is furthest off.
    names = list(dict.fromkeys(bias.node for bias in biased))
    size = pl.max_horizontal("received", "replanned") * pl.col("weight")
    affected = ranged.select(size.filter(pl.col("node").is_in(names)).sum() / size.sum()).item()
    faults = [_in_words(next(bias for bias in biased if bias.node == name)) for name in names[:_NAMED]]
    faults += [f"the same goes for {len(names) - _NAMED} more"] * (len(names) > _NAMED)
    faults += [f"{ignoring} vendor{'s ignore' if ignoring > 1 else ' ignores'} the costs"] * bool(ignoring)
    if too_narrow or too_soon:
        how = "missed by more than chance allows" if too_narrow else "fell outside the range"
        late = ranged.filter("plain").select(pl.col("late").abs().sum() > _miss.abs().sum() / 2).item()
        why = " as goods slipped from one week into another" * late
        faults.append(f"{outside} of {counted(count, 'dock-week')} {how}{why}")
    if slipping := sorted(set(_off_docks(cells)["node"]) - set(names)):
        faults.append(f"the last week's miss at {_docks(slipping)} may be a slip or a bias")
    faults += [f"nothing is known of {_docks(unseen)}"] if unseen else []
    if not faults:
        weeks = counted(ranged["week"].n_unique(), "week")
        return "yes", (
            f"The model can be trusted so far: over {weeks}, receipts were {error:.0%} from "
            "the prediction, and no dock is further off than chance explains."
        )
    listed = f"{', '.join(faults[:-1])}{', and ' * (len(faults) > 1)}{faults[-1]}"
    if (affected > _MUCH or too_narrow) and error > _FAR:
        return "no", f"The model cannot be trusted yet: {listed}."
    if too_soon:
        return "unknown", f"It is too soon to trust the model: {listed}."
    return "partly", f"The model can be trusted, except that {listed}."


def _outside(cells: pl.DataFrame) -> tuple[int, int]:
    """How many node-weeks fell outside their range, and of how many."""
    far = ~pl.col("in_range") & (_miss.abs() > LEAST_SD * _expected)
    shares = cells.filter(_has_range).group_by("node", "week").agg(far=far.mean())["far"]
    return math.ceil(float(shares.sum()) - 0.5), len(shares)


def _docks(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{len(names)} docks"


def _in_words(bias: Bias) -> str:
    label, side = Load(bias.measure, bias.category).label, "more" if bias.off > 0 else "fewer"
    amount = f"{abs(bias.part):.0%}" if bias.part < 3 else "far"
    return f"{bias.node} gets {amount} {side} {label} than predicted"
