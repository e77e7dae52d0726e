"""Addresses, secrets and TLS. Every server here is the test's own, on loopback."""

import json
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from dockprice import InputError
from dockprice.connectors.address import CA_FILE, SECRET, SECRET_FILE, Access, Address
from dockprice.connectors.http import Http
from dockprice.connectors.interface import ErpError
from tests.connectors.relay import serving

WORD = "s3cr3t"


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name in (SECRET_FILE, CA_FILE):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(SECRET, WORD)


@pytest.fixture
def own_ca(tmp_path):
    """A certificate for localhost that signs itself, and a server's settings for it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
    pem, file = serialization.Encoding.PEM, tmp_path / "own.pem"
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(file)
    return file, tls


@pytest.mark.parametrize(
    "text",
    [
        f"tryton+https://ann:{WORD}@erp.example/books",
        f"tryton+https://ann:1/{WORD}@erp.example/books",
        f"tryton+https://ann:{WORD}#x@erp.example/books",
        f"tryton+https://ann:[{WORD}@erp.example/books",
        f"tryton+https://ann@erp.example/books?password={WORD}",
        f"tryton+https://erp.example:{WORD}/books",
        f"ann:{WORD}@erp.example/books",
    ],
)
def test_a_password_in_an_address_is_refused_and_not_shown(text):
    with pytest.raises(InputError) as raised:
        Address.parse(text)
    assert WORD not in str(raised.value)


@pytest.mark.parametrize("host", ["erp.example", "localhost.example", "127.0.0.1.example", "192.0.2.1"])
def test_plain_http_is_for_loopback_only(host):
    with pytest.raises(InputError) as raised:
        Http(Address.parse(f"tryton+http://ann@{host}/books"), Access())  # This opens no connection.
    assert raised.value.problems[0].code == "insecure-address"


def test_a_secret_comes_from_the_environment_or_a_file(monkeypatch, tmp_path):
    assert Access.from_environment().secret == WORD and WORD not in repr(Access.from_environment())
    monkeypatch.delenv(SECRET)
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbf two words\r\n")
    monkeypatch.setenv(SECRET_FILE, str(tmp_path / "secret"))
    assert Access.from_environment().secret == " two words"
    monkeypatch.setenv(SECRET_FILE, WORD)
    with pytest.raises(InputError) as raised:
        Access.from_environment()
    assert WORD not in str(raised.value)


def test_tls_is_verified_and_a_companys_own_ca_can_be_trusted(own_ca):
    (file, tls), asked = own_ca, []

    def post(host, ca_file):
        return Http(Address.parse(f"tryton+https://{host}:{port}/books"), Access(ca_file=ca_file)).post(
            "/", 1, {}
        )

    with serving(lambda _, body: asked.append(body) or (200, {}, b"2"), tls) as port:
        for host, ca_file in (("localhost", None), ("127.0.0.1", file)):
            with pytest.raises(ErpError):
                post(host, ca_file)
        assert not asked and post("localhost", file) == (200, 2)


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_no_redirect_is_followed(cli, tmp_path, status):
    asked = []
    with serving(
        lambda request, _: asked.append(request.path) or (status, {"Location": "/other"}, b"")
    ) as port:
        ended = cli("erp", "pull", f"tryton+http://ann@127.0.0.1:{port}/erp/books", "--out", tmp_path / "out")
    assert ended.status == 1 and asked == ["/erp/books/rpc/"]


@pytest.mark.parametrize(
    "answer",
    [lambda body: json.dumps({"error": [body.decode(), ""]}).encode(), bytes, lambda _: b'{"result": 5}'],
    ids=["echoes in an error", "echoes", "is something else"],
)
def test_an_odd_server_gives_an_error_without_the_secret(cli, tmp_path, answer):
    with serving(lambda _, body: (200, {}, answer(body))) as port:
        ended = cli("erp", "pull", f"tryton+http://ann@127.0.0.1:{port}/books", "--out", tmp_path / "out")
    assert ended.status == 1 and WORD not in ended.out + ended.err and not (tmp_path / "out").exists()
