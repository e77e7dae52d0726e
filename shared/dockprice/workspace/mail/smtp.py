"""Hand messages to the mail server that the environment names."""

import os
import smtplib
import ssl
from collections.abc import Sequence
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.address import Access, Address
from dockprice.workspace.mail.addresses import parsed
from dockprice.workspace.mail.template import one_line

SERVER, SENDER = "DOCKPRICE_SMTP", "DOCKPRICE_SMTP_FROM"
_PORTS = {("smtp", ""): 587, ("smtps", ""): 465, ("smtp", "plain"): 25}
_SECONDS = 60


class NotSent(Exception):
    """This message surely did not go."""


class Unusable(NotSent):
    """Nor would any other."""


class MaybeSent(Exception):
    """The server fell silent when it may have had the whole message."""


def sender() -> str | None:
    """As it stands in a message, if one is set."""
    if (given := os.environ.get(SENDER)) and len(parsed(given)) != 1:
        raise _bad(SENDER, "must be one address, such as Purchasing <purchasing@example.com>")
    return given or None


def from_environment() -> "Postbox | None":
    """None if no server is set. No message repeats the address, since it may hold a password."""
    if not (text := os.environ.get(SERVER)):
        return None
    form = "must be of the form smtp://user@host:587 or smtps://user@host:465"
    try:
        address = Address.parse(text)
    except InputError as error:
        if error.problems[0].code == "secret-in-address":
            form = f"must not hold a password; put that in {SERVER}_SECRET"
        raise _bad(SERVER, form) from None
    if (address.kind, address.scheme) not in _PORTS or not address.host or address.path or address.options:
        raise _bad(SERVER, form)
    if address.scheme == "plain" and not address.is_loopback:
        raise _bad(SERVER, "is not encrypted, which is for this computer only", "insecure-address")
    access = Access.from_environment(_SECONDS, SERVER)
    if address.user and not (access.secret and (address.user + access.secret).isascii()):
        raise _bad(f"{SERVER}_SECRET", "must hold the user's password, in ASCII", "bad-secret")
    if not (name := sender()):
        raise _bad(SENDER, "must be set to the address that messages come from")
    try:
        return Postbox(address, access, name, ssl.create_default_context(cafile=access.ca_file))
    except OSError:
        raise _bad(f"{SERVER}_CA_FILE", "names no file of PEM certificates", "bad-ca-file") from None


class Postbox:
    """It keeps its connection from one message to the next, until it is closed."""

    def __init__(self, address: Address, access: Access, sender: str, tls: ssl.SSLContext) -> None:
        self.sender, self._address, self._access, self._tls = sender, address, access, tls
        self._from, self._smtp = parsed(sender)[0], smtplib.SMTP(local_hostname="localhost")

    def send(self, message: EmailMessage, to: Sequence[str]) -> None:
        """To all of these addresses, or to none."""
        message["Date"] = formatdate(localtime=True)
        message["Message-ID"] = make_msgid(domain=self._from.rpartition("@")[2])
        content = message.as_bytes()
        try:
            self._begin()
            for address in to:
                self._expect(self._smtp.rcpt(address), NotSent, f"refused the address {address}")
            try:
                answer = self._smtp.data(content)
            except smtplib.SMTPDataError as error:
                answer = error.smtp_code, error.smtp_error  # type: ignore[assignment]
            except OSError:
                raise MaybeSent(self._said("did not say whether it took the message")) from None
            if answer[0] < 0:
                raise MaybeSent(self._said("gave an answer that cannot be read"))
            self._expect(answer, NotSent, "refused the message")
        except BaseException as error:
            self._smtp.close()
            if isinstance(error, OSError):
                raise self._unusable(error) from None
            raise

    def close(self) -> None:
        with suppress(OSError):
            self._smtp.quit()
        self._smtp.close()

    def _begin(self) -> None:
        with suppress(OSError):  # A server may take only so many messages on one connection.
            if self._smtp.sock and self._smtp.mail(self._from)[0] == 250:
                return
        self._smtp.close()
        self._connect()
        self._expect(self._smtp.mail(self._from), Unusable, f"refused the sender {self._from}")

    def _connect(self) -> None:
        address = self._address
        place = address.host, address.port or _PORTS[address.kind, address.scheme]
        if address.kind == "smtps":
            self._smtp = smtplib.SMTP_SSL(*place, timeout=self._access.timeout, context=self._tls)
        else:
            self._smtp = smtplib.SMTP(*place, timeout=self._access.timeout)
            if not address.scheme:
                self._smtp.starttls(context=self._tls)
        self._smtp.ehlo_or_helo_if_needed()
        if address.user:
            self._smtp.login(address.user, self._access.secret)

    def _expect(self, answer: tuple[int, bytes], fault: type[NotSent], did: str) -> None:
        if not 200 <= answer[0] < 300:
            raise fault(self._said(f"{did} ({answer[0]} {answer[1].decode(errors='replace')})"))

    def _unusable(self, error: OSError) -> Unusable:
        if isinstance(error, smtplib.SMTPAuthenticationError):  # Its answer may repeat what it was sent.
            return Unusable(self._said("does not accept the user or the password"))
        if isinstance(error, ssl.SSLCertVerificationError):
            return Unusable(self._said(f"has a certificate that is not trusted ({error.verify_message})"))
        return Unusable(self._said(f"cannot be used ({error})"))

    def _said(self, text: str) -> str:
        return (
            f"The mail server at {self._address.server} {one_line(self._access.without_secret(text))[:400]}."
        )


def _bad(variable: str, fault: str, code: str = "bad-setting") -> InputError:
    return InputError(Problem(f"{variable} {fault}", code=code))
