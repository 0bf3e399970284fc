"""Run a site's own query on a database of its own, through SQLAlchemy."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from schemas.errors import ConfigError
from schemas.site.sources import SourceSettings

_ROWS_AT_ONCE = 20_000
_TIMEOUT_KEYS = {
    **dict.fromkeys(("psycopg", "psycopg2"), ("connect_timeout",)),
    **dict.fromkeys(("pysqlite", "pyodbc"), ("timeout",)),
    "pymysql": ("connect_timeout", "read_timeout"),
}


def _engine(source: SourceSettings, password: str | None, root: Path) -> sa.Engine:
    url = sa.make_url(re.sub("^postgres(ql)?:", "postgresql+psycopg:", source.url))
    url = url.set(username=source.user, password=password)
    if url.get_backend_name() == "sqlite":  # It would create a file that is missing.
        file = (root / (url.database or "")).absolute().as_uri()
        url = url.set(database=file, query={"mode": "ro", "uri": "true"})
    keys = _TIMEOUT_KEYS.get(url.get_driver_name(), ())
    options = dict.fromkeys(keys, math.ceil(source.timeout_s))
    return sa.create_engine(url, connect_args=options, poolclass=sa.NullPool, hide_parameters=True)


def _statement(source: SourceSettings, since: datetime | str) -> sa.Executable:
    query = str(source.query).strip().rstrip(";")
    # Any other colon is the user's own, as in '12:30'. A cast may follow `:since`.
    text = re.sub(r"(?<![:\\]):(?!since\b)(?=\w)", r"\\:", query).replace(":since::", ":since ::")
    if re.search(r"(?<!:):since\b", query):
        return sa.text(text).bindparams(since=since)
    rows = sa.text(f"{text}\n").columns().subquery("fetched")
    new = sa.column(source.time_column) >= sa.bindparam("since", since)
    return sa.select(sa.text("*")).select_from(rows).where(new)


@contextmanager
def queried(
    source: SourceSettings, password: str | None, root: Path, since: datetime | str
) -> Iterator[tuple[list[str], Iterator[Sequence[Any]]]]:
    """The columns, and the rows as they stream in. Nothing is ever committed."""
    try:
        with _engine(source, password, root).connect() as connection:
            if connection.dialect.name == "postgresql":
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                connection.exec_driver_sql(
                    f"SET LOCAL statement_timeout = {math.ceil(source.timeout_s * 1000)}"
                )
            streaming = connection.execution_options(
                stream_results=True, max_row_buffer=_ROWS_AT_ONCE
            )
            with streaming.execute(_statement(source, since)) as result:
                yield list(result.keys()), iter(result)
    except sa.exc.NoSuchModuleError:
        raise ConfigError(
            "SQLAlchemy knows no such database. Mend `url`, or install its dialect."
        ) from None


def may_pass(error: Exception) -> bool:
    """Whether it is the connection that failed, and not the query or the password."""
    lasting = re.search(
        "authentication failed|access denied|no such|syntax error", str(error), re.I
    )
    kinds = sa.exc.OperationalError | sa.exc.InterfaceError | OSError
    return isinstance(error, kinds) and not lasting
