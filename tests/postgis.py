"""A real PostGIS, started on loopback in a scratch folder."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Server:
    programs: Path
    port: int
    folder: Path

    def sql(self, query):
        """The rows, as psql prints them."""
        command = [self.programs / "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1", "-p", str(self.port)]
        done = subprocess.run([*command, "-U", "tester", "postgres"], input=query, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    def table(self, name, user="tester", more=""):
        connection = f"dbname='postgres' host=127.0.0.1 port={self.port} user='{user}' sslmode=disable {more}"
        return f'postgres://{connection} table="land"."{name}" (geom)'

    @property
    def gdal_address(self):
        return f"PG:dbname=postgres host=127.0.0.1 port={self.port} user=tester"

    def tables(self):
        return self.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'land' ORDER BY 1")


@contextmanager
def running_server():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # the server refuses to run as root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if owner:
            shutil.chown(folder, **owner)

        def run(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **owner)

        run("initdb", "--username=tester", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        options = f"-c listen_addresses=127.0.0.1 -c port={port} -c unix_socket_directories='' -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "--options", options)
        try:
            server = Server(programs, port, Path(folder))
            server.sql("CREATE EXTENSION postgis; CREATE ROLE reader LOGIN")
            yield server
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
