"""Where an ERP is, and what lets us in."""

import ipaddress
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from dockprice.base.problems import InputError, Problem

SECRET, SECRET_FILE, CA_FILE = "DOCKPRICE_ERP_SECRET", "DOCKPRICE_ERP_SECRET_FILE", "DOCKPRICE_ERP_CA_FILE"
TIMEOUT = 120.0
_ERP = "DOCKPRICE_ERP"
_EXAMPLE = "tryton+https://user@host/database"
_SECRET_OPTION = re.compile("pass|pwd|secret|token|key$", re.IGNORECASE)


def bad_address(fault: str) -> InputError:
    """It never repeats the address, which may hold a password."""
    return InputError(f"the ERP's address {fault}", code="bad-address")


@dataclass(frozen=True)
class Address:
    """`kind+scheme://user@host:port/path?option=value`, which holds no secret."""

    kind: str
    scheme: str
    user: str
    host: str
    port: int | None
    path: str
    options: Mapping[str, str]

    @classmethod
    def parse(cls, text: str) -> "Address":
        try:
            parts = urlsplit(text.strip())
            options = dict(parse_qsl(parts.query, keep_blank_values=True))
            # A password with a slash in it ends the host early.
            cut_short = ":" in parts.netloc and "@" in parts.path + parts.query + parts.fragment
            has_secret = parts.password is not None or cut_short or any(map(_SECRET_OPTION.search, options))
            port = None if has_secret else parts.port
        except ValueError:
            raise bad_address(f"is not of the form {_EXAMPLE}") from None
        if has_secret:
            message = f"the ERP's address must not hold a password or key; put that in {SECRET}"
            raise InputError(message, code="secret-in-address")
        if not text.strip().lower().startswith(f"{parts.scheme}:/"):
            raise bad_address(f"is not of the form {_EXAMPLE}")
        kind, _, scheme = parts.scheme.partition("+")
        user, path = unquote(parts.username or ""), unquote(parts.path).rstrip("/")
        return cls(kind, scheme, user, parts.hostname or "", port, path, options)

    @property
    def database(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def server(self) -> str:
        """The host, and its port if that is not the usual one."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        usual = self.port in (None, {"http": 80, "https": 443}.get(self.scheme))
        return host if usual else f"{host}:{self.port}"

    @property
    def system(self) -> str:
        """The same for every user of one database."""
        return f"{self.kind}://{self.server}{self.path}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def allow_options(self, *names: str) -> None:
        if self.options.keys() - set(names):
            raise bad_address(f"takes no options{' but ' * bool(names)}{', '.join(names)}")


@dataclass(frozen=True)
class Access:
    secret: str = field(default="", repr=False)
    ca_file: Path | None = None  # the certificates to trust, in place of the system's
    timeout: float = TIMEOUT  # seconds to wait for an answer

    @classmethod
    def from_environment(cls, timeout: float = TIMEOUT, prefix: str = _ERP) -> "Access":
        names = [name.replace(_ERP, prefix) for name in (SECRET, SECRET_FILE, CA_FILE)]
        secret, file, ca_file = (os.environ.get(name, "") for name in names)
        if secret and file:
            raise InputError(f"set {names[0]} or {names[1]}, but not both", code="bad-secret")
        try:
            secret = Path(file).read_text("utf-8-sig") if file else secret
        except (OSError, UnicodeError):  # Its value is not shown, since it may be the secret itself.
            raise InputError(Problem("names no readable text file", names[1], code="bad-secret")) from None
        return cls(secret.strip("\r\n"), Path(ca_file) if ca_file else None, timeout)

    def required_secret(self) -> str:
        if not self.secret or not self.secret.isprintable():
            message = f"put the ERP's password or key, as one line, in {SECRET} or in the file {SECRET_FILE}"
            raise InputError(message, code="bad-secret")
        return self.secret

    def without_secret(self, text: str) -> str:
        """For a message that another system wrote."""
        return text.replace(self.secret, "***") if self.secret else text
