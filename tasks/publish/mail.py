"""E-mail about new findings and failed nights. What cannot be sent waits for the next night."""

import smtplib
import ssl
import time
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import formatdate, make_msgid, parseaddr
from pathlib import Path

from schemas.errors import TransientError, WattkeepError
from schemas.operation import EmailSettings
from schemas.wording import counted, listed
from schemas.workspace import SitePaths
from tasks.publish.news import News
from tasks.secrets import Secrets
from warehouse.atomic import write_atomically

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TIMEOUT_S = 30


def waiting(site: SitePaths) -> list[Path]:
    return sorted((site.state / "outbox").glob("*.eml"))


def queue(site: SitePaths, news: News) -> None:
    """Only a failed night or a new finding is worth an e-mail."""
    if news.failed:
        subject, paragraphs = "the night failed", [news.message, "No new plan was published."]
    elif news.findings:
        subject = counted(len(news.findings), "new finding")
        report = site.published / str(news.run_id) / "report.html"
        paragraphs = [*(f"- {text}" for text in news.findings), news.message, f"The plan: {report}"]
    else:
        return
    message = EmailMessage()
    message["Subject"] = f"Wattkeep, {news.label}, {news.as_of}: {subject}"
    message["Date"], message["Auto-Submitted"] = formatdate(), "auto-generated"
    message.set_content("\n\n".join(paragraphs), cte="quoted-printable")
    write_atomically(site.state / "outbox" / f"{time.time_ns()}.eml", message.as_bytes())


def _connect(settings: EmailSettings) -> smtplib.SMTP:
    host, port = settings.host, settings.port or _PORTS[settings.security]
    if settings.security == "tls":
        return smtplib.SMTP_SSL(
            host, port, timeout=_TIMEOUT_S, context=ssl.create_default_context()
        )
    return smtplib.SMTP(host, port, timeout=_TIMEOUT_S)


def send_waiting(site: SitePaths, settings: EmailSettings, secrets: Secrets) -> None:
    password = secrets.reveal(settings.password) if settings.password else ""
    domain = parseaddr(settings.sender)[1].rpartition("@")[2]
    refused: list[str] = []
    try:
        with _connect(settings) as server:
            if settings.security == "starttls":
                server.starttls(context=ssl.create_default_context())
            if settings.user:
                server.login(settings.user, password)
            for path in waiting(site):
                message = message_from_bytes(path.read_bytes(), policy=policy.default)
                message["From"], message["To"] = settings.sender, ", ".join(settings.to)
                message["Message-ID"] = make_msgid(domain=domain)
                refused += server.send_message(message)
                path.unlink()
    except (OSError, UnicodeError) as error:
        is_final = getattr(error, "smtp_code", 0) >= 500 or isinstance(
            error, ssl.SSLCertVerificationError | smtplib.SMTPNotSupportedError | UnicodeError
        )
        raise (WattkeepError if is_final else TransientError)(
            f"The e-mail was not sent ({secrets.reason(error)}), and waits for the next run. "
            "Check `[email]` in wattkeep.toml."
        ) from None
    if refused:
        raise WattkeepError(f"The mail server refused {listed(refused)}. Mend `email.to`.")
