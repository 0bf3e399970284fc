import datetime as dt
import json
import shutil
import ssl
import subprocess
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from flows.server import free_port
from schemas.errors import TransientError, WattkeepError
from schemas.operation import EmailSettings, WebhookSettings
from schemas.workspace import SitePaths
from tasks.publish import mail, webhook
from tasks.publish.news import News, new_findings
from tasks.secrets import Secrets
from tests.servers import PASSWORD, require, smtp_server

QUIET = News("farm", "farm", dt.date(2025, 3, 4), "000002-2025-03-04", False, "All set.", [], [])
FOUND = replace(QUIET, findings=["T04 läuft heiß <!channel>."])
FAILED = replace(QUIET, failed=True, message="The inbox is empty.")


def test_only_findings_that_were_not_raised_before_are_new():
    def plan(remedy=None, **rejected):
        return SimpleNamespace(
            findings=[SimpleNamespace(id=k, rejected=v, remedy=remedy) for k, v in rejected.items()]
        )

    tonight = plan(old=False, worse=False, new=False, silenced=True)
    assert new_findings(tonight, plan(old=False, worse=True)) == ["worse", "new"]
    assert new_findings(tonight, None) == ["old", "worse", "new"]
    watched, ordered = plan(warm=False), plan("inspect", warm=False)
    assert new_findings(ordered, watched) == ["warm"]
    assert new_findings(ordered, ordered) == new_findings(watched, ordered) == []


@pytest.fixture
def teams(monkeypatch):
    """Like a Teams workflow: it answers 202 to anything, and shows only a small Adaptive Card."""
    shown = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            for each in json.loads(body).get("attachments", []) * (len(body) < 28_000):
                if each["contentType"] == "application/vnd.microsoft.card.adaptive":
                    shown.append([block["inlines"][0]["text"] for block in each["content"]["body"]])
            self.send_response(202)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/x?sig=hunter2")
        yield shown
        server.shutdown()


def test_teams_shows_even_a_long_night_and_its_address_is_not_logged(teams, caplog):
    settings = WebhookSettings(secret_url={"variable": "HOOK"}, format="teams")
    long = replace(FOUND, message="word " * 9000, changes=["An order was moved. " * 400] * 200)
    with caplog.at_level("INFO"):
        webhook.post(settings, long, Secrets())
    [lines] = teams
    assert lines[0] == "farm: plan of 2025-03-04"
    assert (lines[2], lines[-1]) == (f"New: {FOUND.findings[0]}", "And 193 more in the plan.")
    assert "hunter2" not in caplog.text


def test_a_chat_is_known_by_its_host():
    hosts = [
        "hooks.slack.com",
        "a.westeurope.logic.azure.com:443",
        "x.api.powerplatform.com",
        "notslack.com",
    ]
    assert [webhook.format_for(f"https://{h}/x") for h in hosts] == [
        "slack",
        "teams",
        "teams",
        "json",
    ]


def test_slack_gets_the_findings_as_plain_text():
    body = webhook.body_of(replace(FOUND, message="<!here>"), "slack")
    assert body["text"] == "farm: &lt;!here&gt;"
    assert body["blocks"][-1]["text"] == {"type": "plain_text", "text": f"New: {FOUND.findings[0]}"}


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    command = [
        require(shutil.which("openssl"), "openssl"),
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
    ]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key", "-out", "certificate"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "certificate", folder / "key")
    return folder / "certificate", context


def settings_for(port, **more):
    to = ["ops@farm.example", "Asset Desk <desk@farm.example>"]
    return EmailSettings(host="127.0.0.1", port=port, sender="plans@farm.example", to=to, **more)


@pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS", "ignore:Session.login")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_needs_a_trusted_server_and_the_password(tmp_path, certificate, monkeypatch, security):
    site, (trusted, context) = SitePaths(tmp_path, "farm"), certificate
    options = (
        {"tls_context": context}
        if security == "starttls"
        else {"ssl_context": context, "auth_require_tls": False}
    )
    with smtp_server(port := free_port(), auth_required=True, **options) as received:
        settings = settings_for(
            port, security=security, user="plans", password={"variable": "MAIL"}
        )
        mail.queue(site, FOUND)
        monkeypatch.setenv("MAIL", "wrong")
        for words in ("CERTIFICATE_VERIFY_FAILED", "535"):
            with pytest.raises(WattkeepError, match=words) as refusal:
                mail.send_waiting(site, settings, Secrets())
            assert not isinstance(refusal.value, TransientError)
            monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        monkeypatch.setenv("MAIL", PASSWORD)
        mail.send_waiting(site, settings, Secrets())
    [(recipients, message)] = received
    assert recipients == ["ops@farm.example", "desk@farm.example"]
    assert message["Subject"] == "Wattkeep, farm, 2025-03-04: 1 new finding"
    assert FOUND.findings[0] in message.get_content()


def test_mail_waits_for_a_server_that_is_down_and_goes_once(tmp_path):
    site, settings = SitePaths(tmp_path, "farm"), settings_for(port := free_port(), security="none")
    mail.queue(site, FAILED)
    with pytest.raises(TransientError, match="waits for the next run"):
        mail.send_waiting(site, settings, Secrets())
    with smtp_server(port) as received:
        for news in (FOUND, replace(QUIET, changes=["An order was moved."])):
            mail.queue(site, news)
            mail.send_waiting(site, settings, Secrets())
    subjects = [message["Subject"].partition(": ")[2] for _, message in received]
    assert subjects == ["the night failed", "1 new finding"]
