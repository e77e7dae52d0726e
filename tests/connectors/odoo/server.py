"""A real Odoo on loopback, from the folder that install.sh fills. It calls nobody, and runs no timed job."""

import json
import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from dockprice.local.postgres import LocalPostgres
from dockprice.local.processes import LOOPBACK, Process, free_port, listens

MODULES = "purchase_stock,sale_stock,stock_dropshipping,base_import,rpc"
_ROOT = Path(__file__).resolve().parents[3]
FOLDER = _ROOT / ".venv/odoo"


def is_installed():
    return (FOLDER / ".installed").exists()


class Server:
    """The database `modules` is built once and kept. `company` is a filled copy, which each test copies."""

    def __init__(self, folder, scratch):
        password = folder / "password"
        if not password.exists():
            password.touch(0o600)
            password.write_text(secrets.token_hex(8))
        self.port, self._scratch, database_port = free_port(), scratch, free_port()
        self.postgres = LocalPostgres(
            folder / "postgres", database_port, password.read_text(), scratch / "postgres.log"
        )
        library = folder / "package/usr/lib/python3/dist-packages"
        settings = {
            "addons_path": f"{library}/odoo/addons,{library}/addons",
            "data_dir": scratch,
            "db_host": LOOPBACK,
            "db_port": database_port,
            "db_user": "dockprice",
            "db_password": password.read_text(),
            "http_interface": LOOPBACK,
            "http_port": self.port,
            "list_db": False,
            "max_cron_threads": 0,
            "publisher_warranty_url": "",
            "smtp_server": "",
            "limit_memory_soft": 0,
            "limit_memory_hard": 0,
            "log_level": "warn",
        }
        (scratch / "odoo.conf").write_text(
            "[options]\n" + "".join(f"{k} = {v}\n" for k, v in settings.items())
        )
        self._command = [folder / "python/bin/python", folder / "package/usr/bin/odoo"]
        self._environment = {
            "PYTHONPATH": str(library),
            "ODOO_RC": str(scratch / "odoo.conf"),
            "PATH": os.defpath,
        }
        self.process = Process("Odoo", self._command, scratch / "odoo.log", env=self._environment)

    def prepare(self):
        if not self.sql("postgres", "SELECT FROM pg_database WHERE datname = 'modules'"):
            self.drop("building")
            self._run(
                "-d", "building", "-i", MODULES, "--skip-auto-install", "--stop-after-init", "--no-http"
            )
            self.sql("postgres", "ALTER DATABASE building RENAME TO modules")
        self.copy("modules", "company")
        script = f"import sys; sys.path.append({str(_ROOT)!r})\nfrom tests.connectors.odoo import filling\n"
        printed = self._run("shell", "-d", "company", "--no-http", script=script + "filling.fill(env)")
        self.keys, self.orders = json.loads(printed.splitlines()[-1])

    def copy(self, template, name):
        self.drop(name)
        self.sql("postgres", f"CREATE DATABASE {name} TEMPLATE {template}")

    def drop(self, name):
        self.sql("postgres", f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        shutil.rmtree(self._scratch / "filestore" / name, ignore_errors=True)

    def sql(self, database, statement, *values):
        with psycopg.connect(self.postgres.url, dbname=database, autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description is not None else []

    def _run(self, *arguments, script=""):
        command = [*self._command, *arguments]
        done = subprocess.run(command, input=script, env=self._environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout


@contextmanager
def running():
    with ExitStack() as stack:
        server = Server(FOLDER.resolve(), Path(stack.enter_context(TemporaryDirectory())))
        stack.callback(server.postgres.stop)
        server.postgres.start()
        server.prepare()
        stack.callback(server.process.stop, 10)
        server.process.start()
        server.process.wait_until(lambda: listens(server.port))
        yield server
