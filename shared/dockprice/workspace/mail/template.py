"""The words of a message. A placeholder is a name in braces, and nothing in a template is ever run."""

import re
from collections.abc import Iterator, Sequence

from dockprice.base.problems import InputError, Problem
from dockprice.report.wording import day
from dockprice.tables.names import suggestion
from dockprice.workspace.mail.models import Notice, Request, Template
from dockprice.workspace.storage import Session

PLACEHOLDERS = {
    "vendor": "the vendor's name",
    "changes": "the deliveries to move, one on each line",
    "withdrawn": "the earlier requests that no longer hold, one on each line",
    "first_day": "the first day that one of the changes concerns",
    "today": "the day of the message",
}
_LISTS = ("changes", "withdrawn")
_PLACEHOLDER = re.compile(r"\{([^{}\n]*)\}")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DEFAULT = Template(
    subject="Delivery days of our orders from {vendor}",
    body="""Dear {vendor},

To spread the work at our docks, we ask you to move these deliveries:
{changes}

Please answer each in the attached sheet, and send it back before {first_day}.

Please note that these earlier requests no longer hold:
{withdrawn}

Thank you.
""",
)


def current(session: Session) -> Template:
    return Template(**found) if (found := session.get("template")) else DEFAULT


def change(session: Session, wanted: Template) -> None:
    wanted = Template(subject=wanted.subject, body="\n".join(wanted.body.splitlines()) + "\n")
    if faults := [Problem(fault, code="bad-template") for fault in _faults(wanted)]:
        raise InputError(faults)
    if wanted != current(session):
        session.put("template", wanted)
        session.record("changed the words of the message to vendors")


def filled(
    session: Session, vendor: str, requests: Sequence[Request], notices: Sequence[Notice]
) -> tuple[str, str]:
    """The subject and the body. A paragraph is left out if one of its placeholders is empty."""
    first = min((min(one.due_on, one.new_due_on) for one in requests), default=None)
    values = {
        "vendor": one_line(vendor),
        "changes": "\n".join(_item(one.order, _asked(one)) for one in requests),
        "withdrawn": "\n".join(_item(one.order, one.text) for one in notices),
        "first_day": day(first) if first else "",
        "today": day(session.today),
    }
    template = current(session)
    kept = (one for one in _paragraphs(template) if all(map(values.get, _PLACEHOLDER.findall(one))))
    subject, body = (
        _PLACEHOLDER.sub(lambda found: values[found[1]], text)
        for text in (template.subject, "\n\n".join(kept))
    )
    return subject, body + "\n"


def one_line(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def _paragraphs(template: Template) -> list[str]:
    return re.split(r"\n\s*\n", template.body.strip())


def _faults(template: Template) -> Iterator[str]:
    for part, text in ("subject", template.subject), ("text", template.body):
        for name in (name for name in _PLACEHOLDER.findall(text) if name not in PLACEHOLDERS):
            yield f"the {part} has {{{name}}}, which is not a placeholder{suggestion(name, PLACEHOLDERS)}"
        if re.search("[{}]", _PLACEHOLDER.sub("", text)):
            yield f"the {part} has a brace that is not part of a placeholder"
    for name in _LISTS:
        if f"{{{name}}}" in template.subject:
            yield f"{{{name}}} is a list, so it cannot be in the subject"
        if f"{{{name}}}" not in template.body:
            yield f"the text must have {{{name}}}, which stands for {PLACEHOLDERS[name]}"
    for names in (set(_PLACEHOLDER.findall(one)) for one in _paragraphs(template)):
        if "withdrawn" in names and names & {"changes", "first_day"}:
            yield "put an empty line between {withdrawn} and the changes, since a message may have only one"


def _asked(one: Request) -> str:
    old, new = (f"{_WEEKDAYS[on.weekday()]} {day(on)}" for on in (one.due_on, one.new_due_on))
    if one.node == one.new_node:
        return f"{one.size} for {one.node}, from {old} to {new}"
    return f"{one.size}, from {old} at {one.node} to {new} at {one.new_node}"


def _item(order: str | None, text: str) -> str:
    return one_line(f"- Order {order}: {text}." if order else f"- {text}.")
