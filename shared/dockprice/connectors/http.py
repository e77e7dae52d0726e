"""JSON over HTTP for every connector. TLS is verified, no redirect is followed, and each call times out."""

import gzip
import json
import ssl
import urllib.parse
import urllib.request
import zlib
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any, NamedTuple

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.address import CA_FILE, Access, Address, bad_address
from dockprice.connectors.interface import ErpError, Fault

# Unpacked, Tryton sends each word of an answer apart, which is many times slower.
_HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip", "User-Agent": "Dockprice"}
_FAULTS: dict[int, Fault] = {
    401: "erp-login",
    403: "erp-rights",
    429: "erp-unreachable",
    502: "erp-unreachable",
    503: "erp-unreachable",
    504: "erp-timeout",
}


class Answer(NamedTuple):
    status: int
    body: Any  # None unless it is JSON


class Http:
    """Paths start from the address's server, with whatever stands before its database."""

    def __init__(self, address: Address, access: Access) -> None:
        if address.scheme not in ("http", "https") or not (address.host and address.database):
            raise bad_address(f"is not of the form {address.kind}+https://user@host/database")
        if address.scheme == "http" and not address.is_loopback:
            message = "plain http would show the secret to the network, so it is for this computer only"
            raise InputError(f"{message}; use {address.kind}+https", code="insecure-address")
        try:
            tls = ssl.create_default_context(cafile=access.ca_file)
        except OSError:
            problem = Problem("is not a file of PEM certificates", str(access.ca_file), code="bad-ca-file")
            raise InputError(problem) from None
        self._server, self._access = address.server, access
        self._root = (
            f"{address.scheme}://{address.server}{urllib.parse.quote(address.path.rpartition('/')[0])}"
        )
        # With no other handlers, a redirect or an error is an answer like any other.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.ProxyHandler({} if address.is_loopback else None))
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler(context=tls))

    def post(self, path: str, body: Any, headers: Mapping[str, str]) -> Answer:
        """It raises only if no answer comes. Nothing is sent twice."""
        headers = {**_HEADERS, **headers}
        url = self._root + urllib.parse.quote(path)
        try:
            request = urllib.request.Request(url, json.dumps(body).encode(), headers)
            with self._opener.open(request, timeout=self._access.timeout) as response:
                status, content = response.status, response.read()
        except UnicodeError:  # Its own message would quote the header.
            raise self.error("erp-login", "cannot be sent a name or a key with such letters") from None
        except (OSError, HTTPException) as error:
            raise self._no_answer(getattr(error, "reason", None) or error) from None
        try:
            return Answer(
                status, json.loads(gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content)
            )
        except (ValueError, OSError, EOFError, zlib.error):
            return Answer(status, None)

    def refusal(self, answer: Answer, said: str = "") -> ErpError:
        """For an answer that is not the one hoped for. `said` is the ERP's own explanation."""
        if 300 <= answer.status < 400:
            return self.error("erp-refused", "redirects to another address; give that one instead")
        code = _FAULTS.get(answer.status, "erp-refused")
        meaning = {
            "erp-login": "does not accept the user or the secret, which may have expired",
            "erp-rights": "does not let this user do that",
        }.get(code, f"gave an unexpected answer, with status {answer.status}")
        return self.error(code, f"{meaning}: {said}" if said else meaning)

    def error(self, code: Fault, message: str) -> ErpError:
        message = " ".join(self._access.without_secret(message).split())[:500]
        return ErpError(code, f"the ERP at {self._server} {message}")

    def _no_answer(self, cause: object) -> ErpError:
        if isinstance(cause, TimeoutError):
            return self.error("erp-timeout", f"did not answer within {self._access.timeout:g} seconds")
        if isinstance(cause, ssl.SSLCertVerificationError):
            advice = f"if your company signs its own, name its CA's file in {CA_FILE}"
            message = f"has a certificate that is not trusted ({cause.verify_message}); {advice}"
            return self.error("erp-unreachable", message)
        return self.error("erp-unreachable", f"cannot be reached: {cause}")
