"""Real servers on loopback, on free ports and in temporary folders."""

import getpass
import importlib.util
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows.server import free_port

PASSWORD = "s3cret/p@ss word"


def require(found, what):
    """`.ci/run` installs everything, so there a skip would hide a fault."""
    if not found:
        (pytest.fail if os.environ.get("WATTKEEP_REQUIRE_SERVERS") else pytest.skip)(f"no {what}")
    return found


def require_modules(*names):
    for name in names:
        require(importlib.util.find_spec(name), name)


@contextmanager
def _running(command, is_up, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            for _ in range(1200):
                assert process.poll() is None, f"{command[0]} stopped"
                if is_up():
                    break
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def postgres_server():
    require_modules("psycopg")
    import psycopg

    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(require(debian[-1] if debian else shutil.which("initdb"), "PostgreSQL")).resolve()
    require(initdb.with_name("postgres").exists(), "PostgreSQL")
    # It refuses to run as root.
    user, port = {"user": "nobody"} if os.geteuid() == 0 else {}, free_port()

    def connect():
        return psycopg.connect(
            host="127.0.0.1",
            port=port,
            user="scada",
            password=PASSWORD,
            dbname="postgres",
            autocommit=True,
        )

    def is_up():
        with suppress(psycopg.OperationalError), connect():
            return True

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, **user)
        setup = [
            "-U",
            "scada",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run(
            [initdb, "-D", "data", "--no-locale", *setup],
            cwd=folder,
            check=True,
            capture_output=True,
            **user,
        )
        server = [initdb.with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-k", "", "-F"]
        server += ["-p", str(port), "-c", "TimeZone=Europe/Madrid"]
        with _running(server, is_up, cwd=folder, **user), connect() as connection:
            yield SimpleNamespace(port=port, execute=connection.execute)


@contextmanager
def sftp_server(folder):
    require_modules("paramiko")
    sshd, port = require(shutil.which("sshd", path="/usr/sbin:/usr/bin"), "sshd"), free_port()
    for name, passphrase in (("host", ""), ("other", ""), ("client", PASSWORD)):
        keygen = [
            "ssh-keygen",
            "-q",
            "-t",
            "ed25519",
            "-a",
            "1",
            "-N",
            passphrase,
            "-f",
            folder / name,
        ]
        subprocess.run(keygen, check=True)
    (folder / "config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {folder}/client.pub\nPasswordAuthentication no\nUsePAM no\n"
        "Subsystem sftp internal-sftp\nForceCommand internal-sftp -R\nDisableForwarding yes\n"
    )
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    with _running([sshd, "-D", "-e", "-f", folder / "config"], lambda: _listens(port)):
        yield SimpleNamespace(port=port, keys=folder, user=getpass.getuser())


@contextmanager
def s3_server():
    require_modules("s3fs", "moto", "flask")
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        server.start()
        try:
            keys = {"aws_access_key_id": "id", "aws_secret_access_key": PASSWORD}
            client = boto3.client(
                "s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}", **keys
            )
            yield SimpleNamespace(port=port, client=client)
        finally:
            server.stop()


@contextmanager
def relay(port, *, passes_bytes, then_hangs):
    """A way to a local server that stops passing its replies on. Yields its port and that event."""
    reached, passed, sockets = threading.Event(), [0], [socket.create_server(("127.0.0.1", 0))]

    def shut(ends):
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def pump(source, target, is_reply):
        with suppress(OSError):
            while data := source.recv(16_384):
                passed[0] += len(data) * is_reply
                if passed[0] > passes_bytes:
                    reached.set()
                    if then_hangs:
                        return
                    break
                target.sendall(data)
        shut([source, target])

    def accept():
        with suppress(OSError):
            while client := sockets[0].accept()[0]:
                sockets.extend([client, server := socket.create_connection(("127.0.0.1", port))])
                for ends in ((client, server, False), (server, client, True)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    try:
        yield sockets[0].getsockname()[1], reached
    finally:
        shut(sockets)
        for end in sockets:
            end.close()


@contextmanager
def smtp_server(port, **options):
    """Yields the list of each message's recipients and content."""
    require_modules("aiosmtpd")
    from aiosmtpd.controller import Controller
    from aiosmtpd.smtp import AuthResult

    received = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            message = message_from_bytes(envelope.content, policy=policy.default)
            received.append((envelope.rcpt_tos, message))
            return "250 OK"

    def authenticator(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

    controller = Controller(
        Handler(), "127.0.0.1", port, ready_timeout=60, authenticator=authenticator, **options
    )
    controller.start()
    try:
        yield received
    finally:
        controller.stop()
