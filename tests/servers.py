"""Real servers on 127.0.0.1, as fixtures: `http_server`, `listener`, `s3_server` and `postgres`."""

import base64
import glob
import gzip
import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import uuid
from collections import defaultdict
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import pytest

LOOPBACK = "127.0.0.1"
POSTGRES_PASSWORD = "s3cr@t/pa%41ss:w#rd"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *arguments):
        pass

    def do_GET(self):
        server = self.server
        path = unquote(urlsplit(self.path).path)
        server.requests.append(self.path)
        self.close_connection = True
        body = server.files.get(path, server.index_page(path))
        fault = server.faults[path].pop(0) if server.faults[path] else None
        if server.authorization not in (None, self.headers["Authorization"]):
            self._send(401, b"")
        elif isinstance(fault, int):
            self._send(fault, b"")
        elif path in server.redirects:
            self._send(302, b"", {"Location": server.redirects[path]})
        elif body is None:
            self._send(404, b"")
        else:
            self._send_with(fault, body)

    def do_HEAD(self):
        self.do_GET()

    def _send_with(self, fault, body):
        half = body[: len(body) // 2]
        if fault == "reset":
            self.connection.shutdown(socket.SHUT_RDWR)
        elif fault in ("truncate", "stall"):
            self._send(200, half, {"Content-Length": len(body)})
            if fault == "stall":
                self.server.closing.wait()
        elif fault == "broken chunks":
            self._send(200, b"%x\r\n%s\r\n" % (len(half), half), {"Transfer-Encoding": "chunked"})
        elif fault == "gzip":
            self._send(200, gzip.compress(body), {"Content-Encoding": "gzip"})
        elif fault == "truncated gzip":
            self._send(200, gzip.compress(body)[:-12], {"Content-Encoding": "gzip"})
        else:
            self._send(200, body)

    def _send(self, status, body, headers=None):
        headers = {"Content-Type": "text/html", "Connection": "close"} | (headers or {})
        if "Transfer-Encoding" not in headers:
            headers.setdefault("Content-Length", len(body))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


class HttpServer(ThreadingHTTPServer):
    """Serves files from memory, all labelled as HTML, with an index page for each folder."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Handler)
        self.address = f"{LOOPBACK}:{self.server_port}"
        self.files = {}
        self.faults = defaultdict(list)
        self.redirects = {}
        self.requests = []
        self.authorization = None
        self.closing = threading.Event()

    def put(self, name, content, faults=()):
        """Serve a file, and return its URL.

        The next requests for it each take one of the `faults`: an HTTP status, "reset", "truncate", "stall",
        "broken chunks", "gzip", "truncated gzip", or None for a sound answer.
        """
        self.files[f"/{name}"] = content.encode() if isinstance(content, str) else content
        self.faults[f"/{name}"] = list(faults)
        return self.url(quote(name))

    def url(self, name):
        return f"http://{self.address}/{name}"

    def require(self, user, password):
        """Ask every request for this login."""
        self.authorization = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()

    def index_page(self, folder):
        inside = [path.removeprefix(folder) for path in self.files if path.startswith(folder)]
        if not folder.endswith("/") or not inside:
            return None
        entries = sorted({"".join(path.partition("/")[:2]) for path in inside})
        links = "".join(f'<a href="{quote(entry)}">{entry}</a>' for entry in ["../", *entries])
        return f"<html><body>{links}</body></html>".encode()


def _bypass_proxies(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, LOOPBACK)


@pytest.fixture
def http_server(monkeypatch):
    """An HttpServer of the test's own."""
    _bypass_proxies(monkeypatch)
    with HttpServer() as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


class _Listener(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_POST(self):
        self.server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.end_headers()


@pytest.fixture
def listener(monkeypatch):
    """A web hook. Apprise reaches it at `url`, whose path is a secret. It keeps `messages`, and answers `status`."""
    _bypass_proxies(monkeypatch)
    with ThreadingHTTPServer((LOOPBACK, 0), _Listener) as server:
        server.messages = []
        server.status = 200
        server.token = "t0ken-of-the-hook"
        server.url = f"json://{LOOPBACK}:{server.server_port}/{server.token}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def closed_port(monkeypatch):
    """An address that refuses connections. The port is held, so that no other program can take it."""
    _bypass_proxies(monkeypatch)
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))
        yield f"{LOOPBACK}:{held.getsockname()[1]}"


def point_aws_at(endpoint, monkeypatch):
    """Give AWS clients dummy credentials and one endpoint, and nothing else to find or to look for."""
    _bypass_proxies(monkeypatch)
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ACCESS_KEY_ID": "dummy-key-id",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "BOTO_CONFIG": os.devnull,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)


class S3Bucket:
    """A new bucket on moto's server."""

    def __init__(self, endpoint):
        import boto3

        self.name = f"bucket-{uuid.uuid4().hex}"
        self.client = boto3.Session().client("s3", endpoint_url=endpoint)
        self.client.create_bucket(Bucket=self.name)

    def put(self, name, content, public=False):
        """Store an object, and return its URL."""
        self.client.put_object(Bucket=self.name, Key=name, Body=content, ACL="public-read" if public else "private")
        return self.url(name)

    def url(self, name):
        return f"s3://{self.name}/{name}"


@pytest.fixture
def s3_server(monkeypatch):
    """An S3Bucket. The environment sends every AWS client to its server, those of subprocesses too."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(LOOPBACK, port=0, verbose=False)
    server.start()
    try:
        endpoint = f"http://{LOOPBACK}:{server.get_host_and_port()[1]}"
        point_aws_at(endpoint, monkeypatch)
        yield S3Bucket(endpoint)
    finally:
        server.stop()


@dataclass(frozen=True)
class Postgres:
    """A database, and the login of its owner."""

    port: int
    name: str
    user: str = "planner"
    password: str = POSTGRES_PASSWORD

    def url(self, password=None, scheme="postgresql"):
        """Return the URL with the real password, or with a text such as `${NAME}` in its place."""
        password = quote(self.password, safe="") if password is None else password
        return f"{scheme}://{self.user}:{password}@{LOOPBACK}:{self.port}/{self.name}"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url(), autocommit=True)

    def execute(self, statements):
        """Run and commit statements, and return the first one's rows if it has any."""
        with self.connect() as connection:
            cursor = connection.execute(statements)
            return cursor.fetchall() if cursor.description else None


def _postgres_programs():
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb")) or [shutil.which("initdb")]
    if found[-1] is None:
        reason = "PostgreSQL's server is not installed"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return Path(found[-1]).parent


def _free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="session")
def postgres_cluster():
    """A throwaway PostgreSQL cluster that asks for a password."""
    programs = _postgres_programs()
    owner = "postgres" if os.name == "posix" and os.geteuid() == 0 else None  # it refuses to run as root
    cluster = Postgres(_free_port(), "postgres")
    # Not under pytest's own folder, which only its user may enter.
    with tempfile.TemporaryDirectory(prefix="hubplan-postgres-") as folder:

        def run(program, *arguments):
            command = [programs / program, "--pgdata", "data", *arguments]
            done = subprocess.run(command, cwd=folder, user=owner, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr

        Path(folder, "password").write_text(cluster.password)
        if owner:
            shutil.chown(folder, owner)
            shutil.chown(Path(folder, "password"), owner)
        login = ("--username", cluster.user, "--pwfile", "password", "--auth", "scram-sha-256")
        run("initdb", *login, "--no-sync", "--encoding", "UTF8", "--locale", "C")
        options = f"-h {LOOPBACK} -p {cluster.port} -c unix_socket_directories= -c fsync=off -c timezone=UTC"
        run("pg_ctl", "start", "--wait", "--log", "log", "--options", options)
        try:
            yield cluster
        finally:
            run("pg_ctl", "stop", "--wait", "--mode", "immediate")


@pytest.fixture
def postgres(postgres_cluster):
    """An empty database of the test's own, as a Postgres."""
    database = Postgres(postgres_cluster.port, f"db_{uuid.uuid4().hex}")
    postgres_cluster.execute(f"CREATE DATABASE {database.name}")
    return database
