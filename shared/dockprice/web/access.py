"""Who may come in, and what each may do. Every request passes through `Guard`."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dockprice.base.refusals import Refused
from dockprice.web.history import own_name
from dockprice.web.models import API_VERSION, User

LOOPBACK_NAMES = frozenset({"127.0.0.1", "localhost", "::1"})
HEALTH = ("/health", "/api/health")
FORM_HEADER = "X-Dockprice-Form"
_JSON_BYTES = 4 * 10**6
_COOKIE_SECONDS = 30 * 86_400
_HEADERS = {
    # Plotly sets styles on its elements. Scripts come only from this server.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src data: blob:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Dockprice-API-Version": API_VERSION,
}


@dataclass(frozen=True)
class Access:
    """With neither `approvers` nor `planners`, everyone who is known by name may do everything."""

    token: str
    hosts: frozenset[str] = frozenset()  # besides loopback: names, each perhaps with a port
    user_header: str | None = None
    approvers: frozenset[str] = frozenset()
    planners: frozenset[str] = frozenset()
    upload_megabytes: int = 200

    def secret(self, purpose: str) -> str:
        """A value derived from the token. The cookie and the pages hold these, and never the token itself."""
        return hmac.new(self.token.encode(), purpose.encode(), hashlib.sha256).hexdigest()

    def user(self, request: Request) -> User:
        if self.user_header is None:
            return User(name=own_name(), may_plan=True, may_approve=True)
        names = request.headers.getlist(self.user_header)
        name = _as_text(names[0]) if len(names) == 1 else ""
        if not name:
            return User(name="", may_plan=False, may_approve=False)
        everyone = not self.approvers and not self.planners
        may_approve = everyone or name.casefold() in map(str.casefold, self.approvers)
        may_plan = may_approve or name.casefold() in map(str.casefold, self.planners)
        return User(name=name, may_plan=may_plan, may_approve=may_approve)


class Guard:
    def __init__(
        self, app: ASGIApp, access: Access, refuse: Callable[[Request, Refused], Awaitable[Response]]
    ) -> None:
        self._app, self._access, self._refuse = app, access, refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, cookie = Request(scope), None

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if cookie:
                    headers.append("Set-Cookie", cookie)
            await send(message)

        try:
            if scope["path"] not in HEALTH:
                self._check_host_and_origin(request)
                cookie = self._check_token(request)
                request.state.user = user = self._access.user(request)
                if _changes(request) and not user.may_plan:
                    raise Refused(403, "You may look, but not change anything.")
            receive = self._limited(request, receive)
        except Refused as refusal:
            return await (await self._refuse(request, refusal))(scope, receive, send_with_headers)
        await self._app(scope, receive, send_with_headers)

    def _check_host_and_origin(self, request: Request) -> None:
        """Refuse an unknown host or origin.

        Another site's name can be made to point here, and another site's page can send requests here.
        """
        host, hosts = request.headers.get("host", "").lower(), self._access.hosts
        name, port = name_and_port(host)
        ports = {own_port for own, own_port in map(name_and_port, hosts) if own == name}
        if not name or not (ports or name in LOOPBACK_NAMES):
            raise Refused(
                400,
                "This server does not answer to that name. It is not among its allowed hosts.",
            )
        origin = request.headers.get("origin")
        # A proxy may put our own address in Host, or leave out its port. Then only what was allowed counts.
        sites = {*hosts, host} if port or not ports else hosts
        if origin is not None and origin.lower() not in {one for site in sites for one in _origins(site)}:
            raise Refused(
                403,
                "This request came from another site. If that is this server's proxy, whoever starts the "
                "server must allow its name and port.",
            )

    def _check_token(self, request: Request) -> str | None:
        """Returns a cookie to set, if the token came in the address."""
        access = self._access
        name = f"dockprice-{access.secret('name')[:8]}"  # Servers on one machine share their cookies.
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _same(bearer.strip(), access.token):
            return None
        if not _changes(request) and _same(request.query_params.get("token"), access.token):
            is_secure = "https" in (request.scope["scheme"], request.headers.get("x-forwarded-proto"))
            terms = f"Path=/; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax{'; Secure' * is_secure}"
            return f"{name}={access.secret('cookie')}; {terms}"
        if not _same(request.cookies.get(name), access.secret("cookie")):
            raise Refused(401, "This needs the token. Open the address that `dockprice web` printed.")
        if _changes(request) and not _same(request.headers.get(FORM_HEADER), access.secret("form")):
            raise Refused(403, "This request did not come from one of Dockprice's own pages.")
        return None

    def _limited(self, request: Request, receive: Receive) -> Receive:
        is_upload = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
        most, left = (self._access.upload_megabytes * 10**6 if is_upload else _JSON_BYTES,) * 2
        message = f"That is more than {most // 10**6:,} MB, the most that may be sent at once."
        message += " Whoever starts the server can raise the limit." * is_upload
        stated = request.headers.get("content-length", "")
        if stated.isdecimal() and (len(stated) > 18 or int(stated) > most):
            raise Refused(413, message)

        async def counted() -> Message:
            nonlocal left
            received = await receive()
            if (left := left - len(received.get("body", b""))) < 0:
                raise HTTPException(413, message)
            return received

        return counted


def _changes(request: Request) -> bool:
    return request.method not in ("GET", "HEAD")


def _same(given: str | None, expected: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), expected.encode())


def name_and_port(host: str) -> tuple[str | None, int | None]:
    """The name is None unless this is a name or an address, perhaps with a port."""
    with suppress(ValueError):
        parts = urlsplit(f"//[{host}]" if host.count(":") > 1 and "[" not in host else f"//{host}")
        if not set(host) & set("@/?#* ") and not host.endswith(":"):
            return parts.hostname, parts.port
    return None, None


def _origins(host: str) -> list[str]:
    """As browsers write them, which is without the scheme's usual port."""
    return [f"http://{host.removesuffix(':80')}", f"https://{host.removesuffix(':443')}"]


def _as_text(header: str) -> str:
    """Headers are read as Latin-1, and proxies send names in UTF-8."""
    with suppress(UnicodeError):
        header = header.encode("latin-1").decode()
    return header.strip() if header.isprintable() and len(header) <= 200 else ""
