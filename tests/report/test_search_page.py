import re
from dataclasses import replace

import numpy as np
import pytest

from dockprice.report.search.page import write_search_page
from dockprice.report.search.verdict import advice, causes, headline
from dockprice.searching.result import Reason
from tests.report.made_up import AWKWARD_NAMES, made_up_result, priced_result

LARGE = [f"Distribution centre {index:03}" for index in range(500)]
OVERLAPPING_LABELS = """() => [...document.querySelectorAll('.yaxislayer-above')].flatMap(axis => {
    const boxes = [...axis.querySelectorAll('text')].map(label => label.getBoundingClientRect());
    return boxes.sort((a, b) => a.top - b.top).filter((box, i) => i && box.top < boxes[i - 1].bottom - 1);
}).length"""
CHARTS_TOO_WIDE = """() => [...document.querySelectorAll('.chart')].filter(
    chart => chart.querySelector('.main-svg').clientWidth > chart.clientWidth).length"""


@pytest.fixture
def show(open_page, tmp_path):
    def write_and_open(result, width=1100):
        write_search_page(result, tmp_path / "report.html")
        return open_page(tmp_path / "report.html", width)

    return write_and_open


def plotted(page, chart, trace, axis):
    return page.evaluate(f"document.querySelector('{chart}').data[{trace}].{axis}")


def point_at_cell(page, chart, across, down):
    area = page.locator(f"{chart} .nsewdrag").last
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    place = box["x"] + across * box["width"], box["y"] + down * box["height"]
    page.mouse.move(*place)
    page.wait_for_selector(".hovertext")
    return place


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (0.294, 0.03, "bring arrivals from 29.4% to 3.0% off plan"),
        (0, 0, "already meet the plan"),
        (0.2, 0.2, "do not help: arrivals stay 20.0%"),
        (0.02, 0.03, "do not help: arrivals go from 2.0% to 3.0%"),
    ],
)
def test_the_headline_gives_the_validated_figure_and_never_flatters(before, after, words):
    changes = {"wmapd_before": before, "wmapd_validated": after, "wmapd_after": 0}
    assert words in headline(made_up_result().summary.model_copy(update=changes))


@pytest.mark.parametrize(
    ("overtime", "words"),
    [
        (1000, "are expected to save 5,500"),
        (6499.8, "save nothing"),
        (6500, "save nothing"),
        (6620, "are expected to add 120 to what is spent"),
    ],
)
def test_with_prices_the_headline_is_the_saving_even_if_there_is_none(overtime, words):
    result = priced_result(overtime)
    assert headline(result.summary, result.weeks) == f"Capacity costs {words} in 5 weeks from 5 Jan 2026"


@pytest.mark.parametrize(
    ("overtime", "after", "verb"),
    [
        (None, 0.03, "Give"),
        (None, 0.1999, "Keep"),
        (None, 0.25, "Keep"),
        (1000, 0.25, "Give"),
        (6500, 0.2, "Keep"),
        (6620, 0.25, "Keep"),
        (6620, 0.03, "Use"),
    ],
)
def test_the_costs_are_advised_only_where_they_help(overtime, after, verb):
    result = priced_result(overtime) if overtime else made_up_result()
    summary = result.summary.model_copy(update={"wmapd_before": 0.2, "wmapd_validated": after})
    assert advice(replace(result, summary=summary))[0].split()[0] == verb


@pytest.mark.parametrize("reason", Reason)
def test_each_cause_is_given_once_and_the_largest_leads_the_advice(reason):
    result = made_up_result()
    other = Reason.IN_FLIGHT if reason == Reason.COST_CAP else Reason.COST_CAP
    result = replace(
        result,
        summary=result.summary.model_copy(update={"off_plan": {other: 0.01, reason: 0.03}}),
        deviations=tuple(
            off._replace(reason=(other, reason)[at > 1]) for at, off in enumerate(result.deviations)
        ),
    )
    first, second = causes(result)
    assert (first.part, second.places) == (pytest.approx(0.75), list(result.deviations[:2]))
    assert [first.remedy in sentence for sentence in advice(result)[1:]] == [True] * bool(first.remedy)


def test_with_prices_the_page_opens_with_the_money_and_names_the_crew_to_book(show):
    page = show(priced_result())
    assert [row.split("\t") for row in page.locator("#money tbody tr").all_inner_texts()] == [
        ["Overtime", "9,000", "1,000", "8,000"],
        ["Freight", "50,000", "52,500", "−2,500"],
        ["Total", "59,000", "53,500", "5,500"],
    ]
    crew = page.locator("#crews td").all_inner_texts()
    assert (crew[:2], crew[4:]) == (["York", "12 Jan 2026"], ["1,234 units"])
    page.select_option("#node", index=2)
    assert page.locator("#node-weeks td:last-child").all_inner_texts() == ["–", "1,234", "–", "–", "–"]
    text = page.inner_text("main").lower()
    assert [words for words in ("best with", "worst", "still o", "do not help") if words in text] == []


def test_the_page_opens_with_the_answer_and_draws_what_is_selected(show):
    result = made_up_result(trade_offs=True)
    page = show(result)
    assert re.findall(r"[\d.]+\d", page.inner_text(".answer")) == ["5.0", "1.30"]  # freight and availability
    assert page.locator("#worst tbody tr").count() == 1 < len(result.deviations)
    assert page.inner_text("#trade-off tr.marked").startswith("0.400")
    searched = [iteration.wmapd for iteration in result.iterations[:-1]]
    assert plotted(page, "#progress", 0, "y")[:-1] == pytest.approx(searched)

    page.select_option("#node", index=2)
    page.select_option("#week", index=3)
    costs, arrivals = np.array([(step.costs[2, 3], step.arrivals[2, 3]) for step in result.iterations]).T
    assert plotted(page, "#cost-history", 0, "y") == pytest.approx(costs)
    assert plotted(page, "#arrival-history", 0, "y") == pytest.approx(arrivals, abs=0.06)
    assert page.inner_text("#why") == "York, week of 26 Jan. The cost at York is at its cap."

    page.select_option("#compared-week", index=4)
    assert dict(zip(*(plotted(page, "#by-node", 2, axis) for axis in "yx"), strict=True)) == {
        "Reading": result.capacity[1, 4],
        "York": result.capacity[2, 4],
    }

    page.locator("#worst a").nth(1).click()
    assert page.inner_text("#node option:checked") == result.deviations[1].node


def test_names_stay_text_in_labels_hover_and_tables(show):
    page = show(made_up_result(AWKWARD_NAMES))
    labels = page.locator("#heat-maps .chart").last.locator(".ytick text").all_text_contents()
    assert sorted(labels) == sorted([*AWKWARD_NAMES[:4], "</script><script…ert(1)</script>", "=1+1"])
    assert page.locator("#node option").all_text_contents() == list(AWKWARD_NAMES)

    place = point_at_cell(page, "#heat-maps", 0.1, (labels.index("<b>A&amp;B</b>") + 0.5) / len(labels))
    assert page.text_content(".hovertext").startswith("<b>A&amp;B</b>, 5 Jan")
    page.mouse.click(*place)
    assert page.inner_text("#why").startswith("<b>A&amp;B</b>, week of 5 Jan.")


def test_five_hundred_nodes_are_readable_on_a_desk_on_a_phone_and_on_paper(show):
    result = made_up_result(LARGE)
    page = show(result)
    assert page.evaluate("document.body.scrollHeight") < 6000
    assert np.shape(plotted(page, "#overview .chart", 0, "z")) == (5, 500)
    page.mouse.click(*point_at_cell(page, "#overview", 0.5, 0.7))
    assert page.inner_text("#node option:checked") in plotted(page, "#overview .chart", 0, "x")[248:252]
    assert page.input_value("#week") == "26 Jan 2026"

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(CHARTS_TOO_WIDE) == 0
    page.evaluate("dispatchEvent(new Event('afterprint'))")

    page.set_viewport_size({"width": 375, "height": 800})
    page.wait_for_function(f"() => ({CHARTS_TOO_WIDE})() === 0")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate(OVERLAPPING_LABELS) == 0


def test_a_scenario_with_no_plan_still_has_a_page(show):
    result = made_up_result(weeks=1)
    nothing = np.full((3, 1), np.nan)
    page = show(replace(result, capacity=nothing, deviations=(), permissions=(), standard_error=nothing))
    assert page.inner_text("#why").endswith("There is no plan, so there is no cost.")
    assert page.locator("#heat-maps").count() == 0
