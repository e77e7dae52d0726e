"""How far a finished run is from its plan, in the words that go with a promotion or a refusal."""

from dockprice.report.wording import amounts
from dockprice.searching.result import Summary


def off_plan_text(summary: Summary) -> str:
    over, under = amounts(summary.over_after), amounts(summary.under_after)
    text = f"{summary.wmapd_validated:.2%} off plan, with {over} over and {under} under"
    return text + (f"; the worst is {summary.worst_after}" if summary.worst_after else "")
