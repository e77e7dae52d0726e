"""A real SMTP server on loopback, which insists on TLS and a login."""

import email
import email.policy
import io
import ssl
from contextlib import contextmanager

import openpyxl
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from dockprice.local.processes import LOOPBACK, free_port

USER, PASSWORD, SENDER = "buyer@shop.example", "s3cret-of-the-post", "Purchasing <buyer@shop.example>"
ACME, BIRCH, CEDAR = (
    "orders@acme.example",
    "desk@birch.example",
    "=Cedar =?utf-8?q?=0D=0ABcc:_x@y.example?= {today}",
)
# North takes 20 pallets a day, and each of these Mondays is full without the order that may move.
FOUR_MONDAYS = "order,vendor,node,due_on,pallets,locked,email\n" + "".join(
    f"{order},{vendor},North,2027-{day},12,no,{address}\nL{day},Larch,North,2027-{day},20,yes,\n"
    for order, vendor, day, address in (
        ("A1", "Acme", "02-08", ACME),
        ("A2", "Acme", "02-15", ACME),
        ("B1", "Birch & Söhne", "02-22", BIRCH),
        ("=C1", CEDAR, "03-01", ""),
    )
)


class PostOffice:
    def __init__(self):
        self.received, self.refused = [], set()
        self.after_taking = lambda server: None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append((envelope.rcpt_tos, parsed(envelope.content)))
        self.after_taking(server)
        return "250 OK"

    def to(self, address):
        return [message for receivers, message in self.received if address in receivers]


def _admits(server, session, envelope, mechanism, given):
    return AuthResult(
        success=(given.login, given.password) == (USER.encode(), PASSWORD.encode()), handled=False
    )


@contextmanager
def post_office(monkeypatch, certificate, scheme="smtp"):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(*certificate)
    security = {
        "smtp": {"tls_context": tls, "require_starttls": True, "auth_required": True},
        "smtps": {"ssl_context": tls, "auth_require_tls": False},
        "smtp+plain": {"auth_require_tls": False},
    }[scheme]
    office, port = PostOffice(), free_port()
    server = Controller(office, LOOPBACK, port, ready_timeout=60, authenticator=_admits, **security)
    variables = {"": f"{scheme}://{USER}@{LOOPBACK}:{port}", "_SECRET": PASSWORD, "_FROM": SENDER}
    for name, value in (variables | {"_CA_FILE": str(certificate[0])}).items():
        monkeypatch.setenv(f"DOCKPRICE_SMTP{name}", value)
    server.start()
    try:
        yield office
    finally:
        server.stop()


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


def text_of(message):
    return message.get_body().get_content()


def sheet_of(message):
    (attached,) = message.iter_attachments()
    return openpyxl.load_workbook(io.BytesIO(attached.get_content()))


def filled(message, **answers):
    """The sheet as a vendor saves it. An answer is the cells from `Your answer` on, or some by header."""
    book = sheet_of(message)
    headers, *rows = book.active.iter_rows()
    headers = [cell.value for cell in headers]
    for row in (row for row in rows if row[0].value in answers):
        given = answers[row[0].value]
        if not isinstance(given, dict):
            given = dict(
                zip(
                    headers[headers.index("Your answer") :],
                    [given] if isinstance(given, str) else given,
                    strict=False,
                )
            )
        for header, value in given.items():
            row[headers.index(header)].value = value
    book.save(content := io.BytesIO())
    return content.getvalue()


def holders_of(secret, folder):
    return [path for path in folder.rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]
