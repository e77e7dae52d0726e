"""A message as a file: its sheet, the mail that carries it, and a zip of drafts."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from email import policy
from email.message import EmailMessage

from dockprice.tables.writing import new_workbook
from dockprice.workspace.mail import addresses
from dockprice.workspace.mail.models import Message
from dockprice.workspace.mail.template import one_line

ORDER, NEW_DAY, ANSWER, OTHER_DAY = "Order", "New day", "Your answer", "Other day (yyyy-mm-dd)"
SIZE, DOCK, NEW_DOCK, REMARK, REFERENCE = "Size", "Dock", "New dock", "Your remark", "Dockprice reference"
YES, NO, ANOTHER_DAY = "yes", "no", "another day"
_XLSX = "application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_ASKED_OF_THEM = {ANSWER: 14, OTHER_DAY: 24, REMARK: 30}  # and their widths


def name_of(message: Message) -> str:
    """With no ending. No two messages have the same."""
    plain = unicodedata.normalize("NFKD", message.vendor).encode("ascii", "ignore").decode()
    return "-".join([*re.findall("[A-Za-z0-9]+", plain[:40]), "deliveries", str(message.number)])


def sheet(message: Message, identity: str) -> bytes:
    """Each row names its workspace, message and change, so it can come back in any format and any order."""
    requests = message.requests
    columns: dict[str, list] = {
        ORDER: [one.order for one in requests],
        SIZE: [one.size for one in requests],
        DOCK: [one.node for one in requests],
        "Day due": [one.due_on for one in requests],
        NEW_DOCK: [one.new_node for one in requests],
        NEW_DAY: [one.new_due_on for one in requests],
        **{name: [None] * len(requests) for name in _ASKED_OF_THEM},
        REFERENCE: [f"DP-{identity}-{message.number}-{one.number}" for one in requests],
    }
    if columns[NEW_DOCK] == columns[DOCK]:
        del columns[NEW_DOCK]
    with new_workbook(content := io.BytesIO()) as book:
        page = book.add_worksheet("Deliveries")
        page.add_write_handler(str, lambda page, *cell: page.write_string(*cell))
        page.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
        to_fill = {"bg_color": "#FFF8DC", "border": 4}
        for place, (name, cells) in enumerate(columns.items()):
            style = to_fill | ({"num_format": "yyyy-mm-dd"} if name == OTHER_DAY else {})
            page.write_column(1, place, cells, book.add_format(style) if name in _ASKED_OF_THEM else None)
            longest = max(len(str(cell)) for cell in (name, *cells))
            page.set_column(place, place, _ASKED_OF_THEM.get(name, min(longest + 3, 40)))
        place = list(columns).index(ANSWER)
        choices = {"validate": "list", "source": [YES, NO, ANOTHER_DAY]}
        hint = {"input_message": f"{YES}, {NO}, or {ANOTHER_DAY} with the day in the next column"}
        page.data_validation(1, place, len(requests), place, choices | hint)
        page.freeze_panes(1, 0)
    return content.getvalue()


def mail(sender: str | None, to: Iterable[str], subject: str, body: str) -> EmailMessage:
    made = EmailMessage(policy.SMTP.clone(cte_type="7bit"))
    # The library would decode `=?utf-8?q?=0A?=` in a vendor's name into a line break.
    headers = {"From": sender, "To": ", ".join(to), "Subject": one_line(subject)[:250].replace("=?", "= ?")}
    for name, value in headers.items():
        if value:
            made[name] = value
    made.set_content(body)
    return made


def to_vendor(message: Message, identity: str, sender: str | None) -> EmailMessage:
    made = mail(sender, addresses.parsed(message.to), message.subject, message.body)
    if message.requests:
        made.add_attachment(sheet(message, identity), *_XLSX, filename=f"{name_of(message)}.xlsx")
    return made


def draft(message: Message, identity: str) -> bytes:
    """It has no sender, so a mail program takes its user's own account."""
    made = to_vendor(message, identity, None)
    made["X-Unsent"] = "1"
    return made.as_bytes()


def zipped(messages: Iterable[Message], identity: str) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as folder:
        for one in messages:
            folder.writestr(f"{name_of(one)}.eml", draft(one, identity))
    return content.getvalue()
