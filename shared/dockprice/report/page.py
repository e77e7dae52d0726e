"""Pages: each is one HTML file that opens offline, with the same bytes for the same content."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dockprice.report import wording
from dockprice.report.charts import THEME
from dockprice.scenario.limits import amount_text


def render_page(template: str, **content: object) -> str:
    """Fill a report's `page.html`, which extends `templates/base.html` and draws with `parts.html`."""
    return _environment().get_template(template).render(content)


def write_page(path: Path, template: str, **content: object) -> None:
    path.write_text(render_page(template, **content), encoding="utf-8", newline="\n")


@cache
def _environment() -> Environment:
    return new_environment()


def new_environment(*others: BaseLoader) -> Environment:
    """For the reports' templates, and for others that build on them."""
    environment = Environment(
        loader=ChoiceLoader([*others, PackageLoader("dockprice.report", "")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for words in wording.number, wording.figure, wording.percent, wording.day, wording.amounts, amount_text:
        environment.filters[words.__name__] = words
    environment.filters["counted"] = wording.count
    environment.globals.update(
        plotly_script=plotly_script, chart_theme=THEME, off_plan_means=wording.OFF_PLAN
    )
    return environment


def plotly_script() -> Markup:
    return Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
