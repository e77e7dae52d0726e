"""Any database that SQLAlchemy reads: `postgresql://reader@host/erp?queries=/etc/dockprice/queries`.

The folder holds orders.sql, and may hold receipts.sql, sales.sql and stock.sql.
"""

import re
import ssl
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

import polars as pl
import sqlalchemy as sa

from dockprice.base.problems import InputError, Problem
from dockprice.connectors.address import SECRET, Access, Address, bad_address
from dockprice.connectors.interface import ErpError, Fault, Source
from dockprice.connectors.rows import TABLES, TableName

PAGE = 10_000
_ALL_TIME = date(1900, 1, 1)
_READ_ONLY = {
    "postgresql": "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    **dict.fromkeys(("mysql", "mariadb", "oracle"), "SET TRANSACTION READ ONLY"),
}
# A comment, or else a word, a sign or something in quotes.
_TOKEN = re.compile(r"""(--[^\n]*|/\*.*?\*/)|('[^']*'|"[^"]*"|`[^`]*`|::|:?\w+|.)""", re.DOTALL)
_FAULTS: dict[str, Fault] = {
    "28": "erp-login",
    "42501": "erp-rights",
    "57014": "erp-timeout",
    "08": "erp-unreachable",
}


class Sql(Source):
    """All queries run in one transaction, which is never committed."""

    def __init__(self, address: Address, access: Access) -> None:
        self._access, self._server = access, address.server or address.path[1:]
        folder = Path(address.options["queries"])
        self._files = {name: folder / f"{name}.sql" for name in TABLES}
        self._queries = {n: _query(file) for n, file in self._files.items() if n == "orders" or file.exists()}
        self.tables = self._queries.keys()
        url = url_of(address, access)
        try:
            self._engine = sa.create_engine(url, poolclass=sa.NullPool)
        except (ImportError, sa.exc.NoSuchModuleError) as error:
            message = f"the driver for {address.kind} is not installed ({error})"
            raise InputError(message, code="missing-driver") from None
        except (sa.exc.ArgumentError, ValueError):
            raise bad_address("is not a URL that SQLAlchemy accepts") from None

    @cached_property
    def _connection(self) -> sa.Connection:
        try:
            return self._begun(self._engine.connect())
        except (
            sa.exc.SQLAlchemyError,
            TypeError,
        ) as error:  # TypeError is for an option that it does not know.
            # Postgres gives no code for a wrong password.
            code: Fault = "erp-login" if "authentication failed" in str(error) else "erp-unreachable"
            raise self._error(error, code, "cannot be opened") from None

    def _begun(self, connection: sa.Connection) -> sa.Connection:
        if statement := _READ_ONLY.get(connection.dialect.name):
            connection.exec_driver_sql(statement)
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql(
                f"SET LOCAL statement_timeout = {max(int(self._access.timeout * 1000), 1)}"
            )
        return connection

    def pages(self, table: TableName, since: date | None) -> Iterator[pl.DataFrame]:
        file, query = self._files[table], self._queries[table]
        values = {"since": since or _ALL_TIME} if query.compile().params else {}
        query = query.bindparams(*(sa.bindparam(name, value, sa.Date) for name, value in values.items()))
        try:
            with self._connection.execute(query, execution_options={"yield_per": PAGE}) as result:
                names = list(result.keys())
                if twice := [name for name in names if names.count(name) > 1]:
                    message = f"gives the column {twice[0]} twice; rename one with AS"
                    raise InputError(Problem(message, str(file), code="bad-query"))
                yield pl.DataFrame(schema=dict.fromkeys(names, pl.String))
                for rows in result.partitions(PAGE):
                    yield pl.DataFrame(list(map(_column, names, zip(*rows, strict=True))))
        except sa.exc.SQLAlchemyError as error:
            lost = getattr(error, "connection_invalidated", False)
            raise self._error(
                error, "erp-unreachable" if lost else "erp-refused", f"did not run {file}"
            ) from None

    def close(self) -> None:
        if connection := vars(self).get("_connection"):
            with suppress(sa.exc.SQLAlchemyError):
                connection.close()  # It rolls back.

    def _error(self, error: Exception, otherwise: Fault, what: str) -> ErpError:
        cause = getattr(error, "orig", None) or error
        state = getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None) or ""
        code = _FAULTS.get(state) or _FAULTS.get(state[:2], otherwise)
        said = " ".join(self._access.without_secret(str(cause)).split())[:500]
        return ErpError(code, f"the database at {self._server} {what}: {said}")


def url_of(address: Address, access: Access) -> sa.URL:
    options = {name: value for name, value in address.options.items() if name != "queries"}
    if any(re.search(r"(pwd|password)\s*=", value, re.IGNORECASE) for value in options.values()):
        raise InputError(
            f"the ERP's address must not hold a password; put that in {SECRET}", code="secret-in-address"
        )
    if "autocommit" in map(str.lower, options):
        raise bad_address("must not set autocommit")
    driver = address.scheme or {"postgresql": "psycopg", "mssql": "pyodbc"}.get(address.kind, "")
    name, database = f"{address.kind}+{driver}".rstrip("+"), address.path[1:]
    if address.kind == "sqlite":
        return sa.URL.create(name, database=f"file:{quote(database)}", query={"mode": "ro", "uri": "true"})
    if not address.is_loopback or options.keys() & {"host", "hostaddr", "service", "odbc_connect"}:
        options = _with_tls(options, driver, access)
    if address.kind == "postgresql" and driver.startswith("psycopg"):
        options.setdefault("connect_timeout", str(max(round(access.timeout), 2)))
    user, host = address.user or None, address.host or None
    return sa.URL.create(name, user, access.secret or None, host, address.port, database or None, options)


def _with_tls(options: dict[str, str], driver: str, access: Access) -> dict[str, str]:
    """For any other driver, the address's own options decide."""
    trusted = str(access.ca_file or ssl.get_default_verify_paths().cafile or "")
    if driver.startswith("psycopg"):
        required, certificates = {"sslmode": "verify-full"}, {"sslrootcert": trusted or "system"}
    elif driver in ("pymysql", "mysqlconnector"):
        required = {"ssl_verify_cert": "true", "ssl_verify_identity": "true"}
        certificates = {"ssl_ca": trusted} if trusted else {}
    elif driver == "pyodbc":
        required, certificates = {"encrypt": "yes", "trustservercertificate": "no"}, {}
    else:
        return options
    for name, value in options.items():
        if required.get(name.lower(), value.lower()) != value.lower() or name in (
            "ssl_disabled",
            "odbc_connect",
        ):
            message = f"the ERP's address sets {name}, but TLS is verified for every other computer"
            raise InputError(message, code="insecure-address")
    return certificates | {n: v for n, v in options.items() if n.lower() not in required} | required


def _query(file: Path) -> sa.TextClause:
    """Some databases commit a second statement, or one such as DROP, whatever the transaction says."""
    try:
        text = file.read_bytes()
        tokens = _TOKEN.findall(
            text.decode("utf-16" if text[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8")
        raise InputError(Problem(f"cannot be read: {cause}", str(file), code="unreadable-file")) from None
    words = [word.lower() for _, word in tokens if word.strip("( \t\r\n")]
    if words[:1] not in (["select"], ["with"]) or ";" in words[:-1]:
        raise InputError(
            Problem("must hold one query that starts with SELECT or WITH", str(file), code="bad-query")
        )
    parts = (comment or word for comment, word in tokens if word != ";")
    return sa.text("".join("(:since)" if part == ":since" else part.replace(":", r"\:") for part in parts))


def _column(name: str, cells: Sequence[Any]) -> pl.Series:
    """Numbers stay numbers, unless they are so long that they must be codes. All else is text."""
    given = [cell for cell in cells if cell is not None]
    if all(type(cell) in (int, float, Decimal) and not abs(float(cell)) >= 2**53 for cell in given):
        return pl.Series(
            name, [None if cell is None else float(cell) for cell in cells], pl.Float64
        ).fill_nan(None)
    texts = (cell.hex() if isinstance(cell, bytes | memoryview) else cell for cell in cells)
    return pl.Series(name, [None if text is None else str(text) for text in texts], pl.String)
