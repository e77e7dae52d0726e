"""Tell chance from bias, and say in one sentence whether the model can be trusted."""

import polars as pl
from scipy import stats

from dockprice.scenario.limits import Load
from dockprice.tables.table import counted
from dockprice.tracking.result import Bias, Trust
from dockprice.tracking.shrinking import FALSE_ALARMS

PLACE = ["node", "measure", "category"]
_WORTH_NAMING = 0.05  # of a dock's predicted amount
_MUCH = 0.25  # of the volume at biased docks, above which the model may not be trusted
_FAR = 0.1  # the same, of error
_NAMED = 3
_miss, _expected = pl.col("received") - pl.col("replanned"), pl.col("replanned")


def biases(cells: pl.DataFrame) -> list[Bias]:
    """`cells` has one row for each dock and week, with `received`, `replanned`, `sd` and `scale`."""
    docks = (
        cells.drop_nulls("sd")
        .group_by(PLACE, maintain_order=True)
        .agg(
            off=_miss.mean(),
            part=_miss.sum() / pl.max_horizontal(_expected.sum(), 1 / pl.col("scale").first()),
            weeks=pl.len(),
            score=_miss.sum() / (pl.col("sd") ** 2).sum().sqrt(),
            size=(_miss * pl.col("scale")).sum().abs(),
        )
    )
    threshold = stats.norm.isf(FALSE_ALARMS / 2 / max(len(docks), 1))
    named = docks.filter(pl.col("score").abs() > threshold, pl.col("part").abs() > _WORTH_NAMING)
    named = named.sort("size", descending=True, maintain_order=True).with_columns(
        pl.col("off", "part").round(6)
    )
    return [Bias.model_validate(row) for row in named.to_dicts()]


def verdict(cells: pl.DataFrame, biased: list[Bias], ignoring: int, unseen: list[str]) -> tuple[Trust, str]:
    ranged = cells.drop_nulls("sd").filter(pl.max_horizontal("received", "replanned") > 0)
    error = cells.select(
        (_miss.abs() * pl.col("scale")).sum() / (_expected * pl.col("scale")).sum().clip(1)
    ).item()
    if not len(ranged):
        return "unknown", (
            f"Receipts were {error:.0%} from the prediction, but these results have no predicted "
            "range, so chance cannot be told from bias."
        )
    outside = ranged.select((_miss.abs() > stats.norm.ppf(0.9) * pl.col("sd")).sum()).item()
    too_narrow = outside > 0.35 * len(ranged) and stats.binom.sf(outside - 1, len(ranged), 0.2) < 0.01
    names = [bias.node for bias in biased]
    size = pl.max_horizontal("received", "replanned") * pl.col("scale")
    affected = ranged.select(size.filter(pl.col("node").is_in(names)).sum() / size.sum()).item()
    faults = [_in_words(bias) for bias in biased[:_NAMED]]
    faults += [f"the same goes for {len(biased) - _NAMED} more"] * (len(biased) > _NAMED)
    faults += [f"{ignoring} vendor{'s ignore' if ignoring > 1 else ' ignores'} the costs"] * bool(ignoring)
    faults += [f"{outside} of {len(ranged)} node-weeks missed by more than chance allows"] * bool(too_narrow)
    faults += (
        [f"nothing is known of {unseen[0] if len(unseen) == 1 else f'{len(unseen)} docks'}"] if unseen else []
    )
    if not faults:
        weeks = counted(ranged["week"].n_unique(), "week")
        return "yes", (
            f"The model can be trusted so far: over {weeks}, receipts were {error:.0%} from "
            "the prediction, and no dock is further off than chance explains."
        )
    listed = f"{', '.join(faults[:-1])}{', and ' * (len(faults) > 1)}{faults[-1]}"
    if (affected > _MUCH or too_narrow) and error > _FAR:
        return "no", f"The model cannot be trusted yet: {listed}."
    return "partly", f"The model can be trusted, except that {listed}."


def _in_words(bias: Bias) -> str:
    label, side = Load(bias.measure, bias.category).label, "more" if bias.off > 0 else "fewer"
    amount = f"{abs(bias.part):.0%}" if bias.part < 3 else "far"
    return f"{bias.node} gets {amount} {side} {label} than predicted"
