"""Tell a program, Slack or Teams of a changed plan, a new finding or a failed run."""

import html
import logging
import textwrap
from typing import Any
from urllib.parse import urlsplit

import httpx

from schemas.errors import ConfigError, TransientError, WattkeepError
from schemas.operation import WebhookSettings
from tasks.publish.news import News
from tasks.secrets import Secrets

_CHAT_HOSTS = {
    "slack": (".slack.com", ".slack-gov.com"),
    "teams": (".webhook.office.com", ".logic.azure.com", ".logic.azure.us", ".powerplatform.com"),
}
# Teams drops a message of over 28 kB, and still answers 202.
_CHAT_LINES, _CHAT_LINE_CHARACTERS = 8, 400


def format_for(url: str) -> str:
    host = urlsplit(url).hostname or ""
    return next((name for name, hosts in _CHAT_HOSTS.items() if host.endswith(hosts)), "json")


def _short(line: str) -> str:
    return textwrap.shorten(line, _CHAT_LINE_CHARACTERS, placeholder=" …")


def _chat_lines(news: News) -> list[str]:
    items = [*(f"New: {text}" for text in news.findings), *news.changes]
    lines = [news.message, *items[:_CHAT_LINES]]
    if more := len(items[_CHAT_LINES:]):
        lines.append(f"And {more} more in the plan.")
    return [*map(_short, lines)]


def _for_slack(title: str, lines: list[str], text: str) -> dict[str, Any]:
    """As plain text, so that words from a log cannot call a whole channel."""
    blocks = [
        {
            "type": "header" if line is title else "section",
            "text": {"type": "plain_text", "text": line},
        }
        for line in [title, *lines]
    ]
    return {"text": html.escape(text, quote=False), "blocks": blocks}


def _for_teams(title: str, lines: list[str]) -> dict[str, Any]:
    """An Adaptive Card. Unlike a `TextBlock`, a `TextRun` is not read as Markdown."""
    runs = [{"text": title, "weight": "Bolder"}, *({"text": line} for line in lines)]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs
        ],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None}
    return {"type": "message", "attachments": [attachment | {"content": card}]}


def body_of(news: News, shown_as: str) -> dict[str, Any]:
    """Chats get the plain keys too, since a workflow on their hosts may go by those."""
    body: dict[str, Any] = {
        "event": "run_failed" if news.failed else "plan_changed",
        "site": news.site,
        "as_of": str(news.as_of),
        "run_id": news.run_id,
        "text": f"{news.label}: {news.message}",
        "changes": news.changes,
        "new_findings": news.findings,
    }
    title = f"{news.label}: {'the night failed' if news.failed else f'plan of {news.as_of}'}"
    if shown_as == "slack":
        return body | _for_slack(title, _chat_lines(news), body["text"])
    if shown_as == "teams":
        few = {key: [*map(_short, body[key][:_CHAT_LINES])] for key in ("changes", "new_findings")}
        return body | few | {"text": _short(body["text"])} | _for_teams(title, _chat_lines(news))
    return body


def post(settings: WebhookSettings, news: News, secrets: Secrets) -> None:
    """Errors and logs leave the address out, since it is often the secret."""
    url = secrets.reveal(settings.secret_url) if settings.secret_url else str(settings.url)
    key = "`webhook.secret_url`" if settings.secret_url else "`webhook.url`"

    def is_of_another_address(record: logging.LogRecord) -> bool:
        return str(httpx.URL(url)) not in record.getMessage()

    logging.getLogger("httpx").addFilter(is_of_another_address)
    try:
        body = body_of(news, settings.format or format_for(url))
        status = httpx.post(url, json=body, timeout=10).status_code
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
        raise ConfigError(f"{key} is not an address that starts with https://.") from None
    except httpx.HTTPError as error:
        raise TransientError(f"{key} did not answer ({type(error).__name__}).") from None
    finally:
        logging.getLogger("httpx").removeFilter(is_of_another_address)
    if status >= 300:
        kind = TransientError if status == 429 or status >= 500 else WattkeepError
        raise kind(f"{key} answered {status}.")
