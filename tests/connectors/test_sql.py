"""Queries on a real SQLite file and a real Postgres."""

import os
import sqlite3
from contextlib import closing
from datetime import date
from typing import Any, NamedTuple

import polars as pl
import psycopg
import pytest

from dockprice.base.problems import InputError
from dockprice.connectors import sql
from dockprice.connectors.address import SECRET, Access, Address
from dockprice.connectors.interface import ErpError
from dockprice.connectors.pulling import pull
from dockprice.local.postgres import LocalPostgres
from dockprice.local.processes import LOOPBACK, free_port
from tests.services import servers
from tests.services.guarded_broker import certificate

PASSWORD = "the-secret-word"
TABLES = """
CREATE TABLE lines (id integer, po text, vendor text, due date, units numeric(12, 3), note text);
INSERT INTO lines VALUES (1, '007', 'Acme', '2027-01-12', 80, NULL),
    (2, '008', 'Söhne', '2027-01-12', 70, NULL),
    (3, '009', '=Cedar', '2027-01-20', 12.5, 'late');
CREATE TABLE sold (product text, day date, units integer);
INSERT INTO sold VALUES ('MUG', '2026-12-01', 5), ('MUG', '2026-12-02', -2);
"""
ORDERS = """-- What is still to come; it's all :open
SELECT po AS "order", vendor, 'North' AS node, due AS due_on, units, note
FROM lines WHERE vendor NOT LIKE '%; :x%' ORDER BY id;
"""


class Database(NamedTuple):
    url: str
    run: Any  # gives the rows of a statement


@pytest.fixture(scope="module")
def postgres(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    server = LocalPostgres(folder / "data", free_port(), PASSWORD, folder / "log")
    server.start()
    server.folder = folder / "data"
    yield server
    server.stop()


@pytest.fixture
def in_postgres(postgres, monkeypatch):
    url = servers.new_database(postgres)
    monkeypatch.setenv(SECRET, PASSWORD)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(TABLES)
        yield Database(url.replace(f":{PASSWORD}", ""), connection.execute)


@pytest.fixture
def in_sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "my erp.db")) as connection:
        connection.executescript(TABLES)
        yield Database(f"sqlite:///{tmp_path}/my erp.db", connection.execute)


@pytest.fixture(params=["in_sqlite", pytest.param("in_postgres", marks=pytest.mark.integration)])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def address(tmp_path):
    def with_queries(url, options="", **queries):
        for name, text in ({"orders": ORDERS} | queries).items():
            (tmp_path / f"{name}.sql").write_text(text, "utf-8-sig")
        return f"{url}?queries={tmp_path}{options}"

    return with_queries


def code_of(address, out, **options):
    with pytest.raises((InputError, ErpError)) as raised:
        pull(address, out, **options)
    assert not out.exists() and PASSWORD not in str(raised.value)
    return getattr(raised.value, "code", None) or raised.value.problems[0].code


def test_the_rows_of_a_query_are_scheduled(database, address, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sql, "PAGE", 2)
    assert cli("erp", "pull", address(database.url), "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out/orders.csv").read_text("utf-8").splitlines() == [
        "order,vendor,node,due_on,units,note",
        "007,Acme,North,2027-01-12,80,",
        "008,Söhne,North,2027-01-12,70,",
        "009,'=Cedar,North,2027-01-20,12.5,late",
    ]
    (tmp_path / "limits.csv").write_text("node,per,limit\nNorth,day,100\n")
    options = "--capacity", tmp_path / "limits.csv", "--today", "2027-01-04", "--out", tmp_path / "moves"
    assert cli("schedule", tmp_path / "out/orders.csv", *options).status == 0
    assert len(pl.read_csv(tmp_path / "moves/changes.csv")) == 1
    pushed = cli("erp", "push", address(database.url), tmp_path / "moves", "--write")
    assert pushed.status == 2 and "update.csv" in pushed.err


@pytest.mark.parametrize(
    ("since", "units"), [(None, [5, -2]), (date(2026, 12, 2), [-2]), (date(2027, 1, 1), [])]
)
def test_a_query_may_ask_for_the_first_day(database, address, tmp_path, since, units):
    sales = "SELECT product, day AS date, units FROM sold WHERE day >= :since ORDER BY day"
    counts = pull(address(database.url, sales=sales), tmp_path / "out", since=since)
    assert counts == {"orders": 3, "sales": len(units)}
    assert pl.read_csv(tmp_path / "out/sales.csv")["units"].to_list() == units


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("DELETE FROM lines", "bad-query"),
        ("/* SELECT */ DROP TABLE lines", "bad-query"),
        ("SELECT 1; COMMIT; DELETE FROM lines; COMMIT", "bad-query"),
        ("", "bad-query"),
        ("SELECT id, po AS id FROM lines", "bad-query"),
        ("WITH one AS (SELECT 1) DELETE FROM lines RETURNING *", "erp-refused"),
        ("WITH gone AS (DELETE FROM lines RETURNING *) SELECT * FROM gone", "erp-refused"),
        ("SELECT * FROM nothing", "erp-refused"),
    ],
)
def test_a_query_that_writes_or_is_wrong_changes_nothing(database, address, tmp_path, query, code):
    assert code_of(address(database.url, stock=query), tmp_path / "out") == code
    assert database.run("SELECT count(*) FROM lines").fetchone() == (3,)


def test_a_query_cannot_do_what_no_rollback_takes_back(in_postgres, address, tmp_path):
    in_postgres.run("CREATE SEQUENCE numbers")
    assert (
        code_of(address(in_postgres.url, orders="SELECT nextval('numbers')"), tmp_path / "out")
        == "erp-refused"
    )
    assert in_postgres.run("SELECT nextval('numbers')").fetchone() == (1,)


def test_colons_and_types_come_through(in_postgres, address, tmp_path):
    query = """SELECT '10:30 :a:b'::text AS a, 12.000::numeric AS b, 12345678901234567890::numeric AS c,
        9007199254740993 AS d, true AS e, '2027-01-04 09:30'::timestamp AS f, :since::date AS g, -0.5 AS h"""
    pull(address(in_postgres.url, orders=query), tmp_path / "out", since=date(2027, 1, 1))
    assert (tmp_path / "out/orders.csv").read_text().splitlines()[1] == (
        "10:30 :a:b,12,12345678901234567890,9007199254740993,True,2027-01-04 09:30:00,2027-01-01,-0.5"
    )


def test_rows_are_fetched_only_as_they_are_needed(in_postgres, address):
    query = "SELECT 1 / (50000 - n) AS units FROM generate_series(1, 50000) n"
    with closing(sql.Sql(Address.parse(address(in_postgres.url, orders=query)), Access(PASSWORD))) as source:
        pages = source.pages("orders", None)
        assert [len(next(pages)), len(next(pages))] == [0, sql.PAGE]
        with pytest.raises(ErpError, match="division by zero"):
            list(pages)


def test_each_fault_of_postgres_has_its_code(in_postgres, address, tmp_path):
    out, url = tmp_path / "out", in_postgres.url
    assert code_of(address(url), out, access=Access(f"not {PASSWORD}")) == "erp-login"
    assert (
        code_of(address(url, orders="SELECT pg_sleep(60)"), out, access=Access(PASSWORD, timeout=1))
        == "erp-timeout"
    )
    in_postgres.run(f"CREATE USER nobody PASSWORD '{PASSWORD}'")
    assert code_of(address(url.replace("dockprice@", "nobody@")), out) == "erp-rights"


def test_another_computer_must_show_a_trusted_certificate_with_its_name(
    postgres, in_postgres, address, tmp_path
):
    def named(host, options=""):  # With `hostaddr`, the name is checked but never looked up.
        url = in_postgres.url.replace(LOOPBACK, host)
        return address(url, f"&hostaddr={LOOPBACK}{options}")

    out = tmp_path / "out"
    (ours, key), (other, _) = (
        certificate(postgres.folder, "erp.example"),
        certificate(tmp_path, "erp.example"),
    )
    trusting = Access(PASSWORD, ours)
    assert code_of(named("erp.example"), out, access=trusting) == "erp-unreachable"  # It has no TLS yet.
    os.chown(key, postgres.folder.stat().st_uid, -1)
    key.chmod(0o600)
    with (postgres.folder / "postgresql.conf").open("a") as settings:
        settings.write(f"ssl = on\nssl_cert_file = '{ours.name}'\nssl_key_file = '{key.name}'\n")
    in_postgres.run("SELECT pg_reload_conf()")
    if in_postgres.run("SELECT setting FROM pg_settings WHERE name = 'ssl_library'").fetchone() == ("",):
        pytest.skip("this Postgres was built without TLS")
    servers.eventually(lambda: in_postgres.run("SHOW ssl").fetchone() == ("on",), "TLS")
    assert code_of(named("erp.example"), out, access=Access(PASSWORD, other)) == "erp-unreachable"
    assert code_of(named("erp.example"), out, access=Access(PASSWORD)) == "erp-unreachable"
    assert code_of(named("other.example"), out, access=trusting) == "erp-unreachable"
    assert code_of(named("erp.example", "&sslmode=require"), out, access=trusting) == "insecure-address"
    assert pull(named("erp.example"), out, access=trusting) == {"orders": 3}


@pytest.mark.parametrize(
    ("url", "asked"),
    [
        ("mysql+pymysql://me@db.example/erp", {"ssl_verify_cert": "true", "ssl_verify_identity": "true"}),
        ("mssql://me@db.example/erp?Encrypt=Yes", {"encrypt": "yes", "trustservercertificate": "no"}),
    ],
)
def test_other_drivers_are_asked_to_verify(url, asked):
    assert asked.items() <= sql.url_of(Address.parse(url), Access()).query.items()


@pytest.mark.parametrize(
    ("url", "code"),
    [
        (f"postgresql://me:{PASSWORD}@db.example/erp", "secret-in-address"),
        (f"mssql://db.example/erp?odbc_connect=UID%3Dme%3BPWD%3D{PASSWORD}", "secret-in-address"),
        ("mssql://me@db.example/erp?TrustServerCertificate=yes", "insecure-address"),
        ("postgresql://me@db.example/erp?autocommit=true", "bad-address"),
    ],
)
def test_an_unsafe_address_is_refused_before_it_is_used(url, code):
    with pytest.raises(InputError) as raised:
        sql.url_of(Address.parse(url), Access())
    assert raised.value.problems[0].code == code and PASSWORD not in str(raised.value)


def test_what_is_missing_is_named_and_not_made(address, tmp_path):
    out, file = tmp_path / "out", tmp_path / "none.db"
    assert code_of(f"sqlite:///{file}?queries={tmp_path}", out) == "unreadable-file"
    assert code_of(f"sqlite:///{file}", out) == "bad-address"
    assert code_of(address(f"sqlite:///{file}"), out) == "erp-unreachable" and not file.exists()
    assert code_of(address("nosuchkind:///erp"), out) == "missing-driver"
