"""Whether a finished run's costs go out by themselves."""

from collections.abc import Iterator

from sqlalchemy import Connection, Row

from dockprice.report.search.saving import saving_text
from dockprice.searching.result import Reason, Summary
from dockprice.serving.verdicts import off_plan_text
from dockprice.store import promotions, runs, series, trackings


def promote_if_fit(connection: Connection, run: Row, summary: Summary) -> str | None:
    """Promotes the run, or returns why not."""
    rules = series.ensure(connection, run.series, lock=True)
    if objections := [*_against_limits(rules, summary), *_against_replacing(connection, run, rules)]:
        return f"not promoted: {'; '.join(objections)}"
    saves = (
        ""
        if summary.saving is None
        else f"with an expected saving of {saving_text(summary)} against no costs, "
    )
    reason = f"within the series' limits, {saves}at {off_plan_text(summary)}"
    promotions.promote(connection, run, automatic=True, reason=reason)
    return None


def _against_limits(rules: Row, summary: Summary) -> Iterator[str]:
    """Why the run is outside its series' limits, if it is. A figure that is NaN counts as outside."""
    if (least := rules.min_saving) is not None:
        asked = f"the series asks for at least {least:,.12g}"
        if summary.saving is None:
            yield f"its limits have no prices, so it has no saving, and {asked}"
        elif not summary.saving >= least:
            yield f"its expected saving is {summary.saving:z,.2f}, and {asked}"
    chosen = 0.0 if summary.saving is None else summary.off_plan.get(Reason.NOT_WORTH_IT, 0.0)
    if not (missed := round(summary.wmapd_validated - chosen, 12)) <= rules.max_wmapd:
        besides = " beyond what is cheaper to miss than to meet" * bool(chosen)
        yield f"it is {missed:.2%} off plan{besides}, and the limit is {rules.max_wmapd:.2%}"
    worst, most = summary.worst_part_after, rules.max_worst_node_week
    if worst and most is not None and not abs(worst.part) <= most:
        yield f"its worst dock-week ({worst}) is {abs(worst.part):.2%} off plan, and the limit is {most:.2%}"
    before = summary.availability_before
    loss = (before - summary.availability_after) / before if before else 0.0
    if not loss <= rules.max_availability_loss:
        yield f"it loses {loss:.2%} of availability, and the limit is {rules.max_availability_loss:.2%}"


def _against_replacing(connection: Connection, run: Row, rules: Row) -> Iterator[str]:
    if run.hold:
        yield "it was submitted to be held"
    if not rules.auto_promote:
        yield "its series is promoted by hand"
    tracking = trackings.latest(connection, run.series)
    if tracking and trackings.is_failing(tracking) and rules.hold_while_failing:
        yield (
            f"the series' predictions have been failing, by the receipts up to {tracking.last_day} "
            f"({tracking.summary['verdict']})"
        )
    promotion = promotions.in_force(connection, run.series)
    if promotions.forgotten(rules, promotion) and rules.seen_promoted_at > run.requested_at:
        yield f"it was requested before promotion {rules.seen_promotion}, which a restore has lost"
    if promotion is None:
        return
    current = runs.find(connection, promotion.run_id)
    if current.start > run.start:
        yield f"run {current.id}, whose costs are in force, plans from a later date"
    elif current.requested_at > run.requested_at:
        yield f"run {current.id}, whose costs are in force, was requested later"
    elif not promotion.automatic and promotion.promoted_at > run.requested_at:
        yield f"run {current.id} was promoted by hand in the meantime"
