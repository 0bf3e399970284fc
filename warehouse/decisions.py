"""Operators' decisions: an append-only SQLite file per site, apart from the warehouse.

SQLite lets several processes write in turn, so a decision never waits for a run.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from schemas.decisions import (
    PAST_TENSE,
    ClosedOrderError,
    Decision,
    DecisionError,
    SupersededOrderError,
    UnknownOrderError,
    Verdict,
    in_force,
)
from schemas.errors import ConfigError, DataError, TransientError
from schemas.orders_now import order_now
from schemas.plan import Plan
from schemas.plan.orders import WorkOrder
from schemas.workspace import SitePaths
from warehouse.published import latest_plan, plan_of_run, run_folder, run_ids

FORMAT_VERSION = 2
"""Format 1 knows no undo. The table is the same."""
DEFAULT_DEFERRAL_DAYS = 7
MATERIAL_COST_CHANGE = 0.2
LONGEST_NOTE = 2000
_FARTHEST_DAYS = 3650
_RUNS_SEARCHED = 60
_WAIT_S = 30.0

_CREATE = (
    "CREATE TABLE decisions (sequence INTEGER PRIMARY KEY, order_id TEXT NOT NULL, "
    "decision TEXT NOT NULL)",
    "CREATE INDEX decisions_by_order ON decisions (order_id)",
    *(
        f"CREATE TRIGGER no_{verb} BEFORE {verb} ON decisions "
        "BEGIN SELECT RAISE(ABORT, 'decisions are append-only'); END"
        for verb in ("update", "delete")
    ),
)


def read_decisions(site: SitePaths) -> list[Decision]:
    """Every decision and undo at the site, oldest first."""
    if not site.decisions.exists():
        return []
    with _connect(site.decisions) as connection:
        if _stored_version(connection, site.decisions) == 0:
            return []
        return _history(connection)


@dataclass(frozen=True)
class Ruling:
    """What someone decides, about one order or several."""

    verdict: Verdict
    by: str
    note: str = ""
    day: date | None = None
    """By default the order's date for an approval, a week after it for a deferral, and today for
    completed work."""
    fault_found: bool | None = None
    run_id: str | None = None
    """The plan that they saw."""
    last_seen: int | None = None
    """The newest decision that they saw, so that an undo never takes back a later one."""


def decide(site: SitePaths, order_id: str, verdict: Verdict, **details: Any) -> Decision:
    """Record a `Ruling` on an order of the latest plan, or raise a `DecisionError`."""
    made, refused = decide_each(site, [order_id], Ruling(verdict, **details))
    if refused:
        raise refused[0]
    return made[0]


def decide_each(
    site: SitePaths, order_ids: Sequence[str], ruling: Ruling
) -> tuple[list[Decision], list[DecisionError]]:
    """Records what it can, and says why not the rest."""
    _check_call(ruling)
    plan = seen = latest_plan(site)
    if plan is None:
        raise UnknownOrderError(f"{site.id} has no plan yet. Make one with `wattkeep run`.")
    if ruling.run_id and ruling.run_id != plan.run_id:
        kept = (run_folder(site, ruling.run_id) / "plan.json").exists()
        seen = plan_of_run(site, ruling.run_id) if kept else None
    made, refused = [], []
    with _appending(site.decisions) as connection:
        for order_id in dict.fromkeys(order_ids):
            try:
                made.append(_record(connection, site, plan, seen, order_id, ruling))
            except DecisionError as error:
                refused.append(error)
    return made, refused


def refusal(made: Sequence[Decision], refused: Sequence[DecisionError]) -> DecisionError:
    """One error for all that `decide_each` refused."""
    if len(refused) == 1 and not made:
        return refused[0]
    outcome = f"The other {len(made)} were recorded." if made else "Nothing was recorded."
    return DecisionError("\n".join([*dict.fromkeys(map(str, refused)), outcome]))


def _record(
    connection: sqlite3.Connection,
    site: SitePaths,
    plan: Plan,
    seen: Plan | None,
    order_id: str,
    ruling: Ruling,
) -> Decision:
    history, now = _history(connection, order_id), datetime.now(UTC).replace(microsecond=0)
    day, undoes = None, None
    if ruling.verdict == "undo":
        undone = _to_undo(site, order_id, history, ruling.last_seen)
        order, undoes = undone.order, undone.sequence
    else:
        order = _open_order(site, plan, order_id, history)
        if ruling.run_id and seen is not plan:
            _refuse_changed(plan, order, seen, ruling.run_id)
        shown = order_now(order, history, plan)
        # Approving keeps the day that a decision has just given it; deferring again adds nothing.
        dated = shown.order if shown and ruling.verdict == "approve" else order
        day = _day_of(ruling.verdict, ruling.day, dated, plan, now)
    (newest,) = connection.execute("SELECT max(sequence) FROM decisions").fetchone()
    decision = Decision(
        sequence=(newest or 0) + 1,
        verdict=ruling.verdict,
        order=order,
        run_id=plan.run_id,
        day=day,
        note=ruling.note.strip(),
        fault_found=ruling.fault_found,
        undoes=undoes,
        by=ruling.by.strip(),
        at=now,
    )
    if history and _gist(history[-1]) == _gist(decision):
        return history[-1]  # A form that was sent twice.
    connection.execute(
        "INSERT INTO decisions VALUES (?, ?, ?)",
        (decision.sequence, order_id, decision.model_dump_json()),
    )
    return decision


def _to_undo(
    site: SitePaths, order_id: str, history: list[Decision], last_seen: int | None
) -> Decision:
    if history and last_seen is not None and history[-1].sequence > last_seen:
        raise SupersededOrderError(
            f"Order {order_id} has changed since you saw it: {history[-1].by} has decided on it. "
            "Look at it again."
        )
    if not (standing := in_force(history)):
        raise DecisionError(
            f"Order {order_id} has no decision to undo. See `wattkeep order history {site.id}`."
        )
    return standing[-1]


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=_WAIT_S, isolation_level=None)) as connection:
            connection.execute("PRAGMA synchronous = EXTRA")
            yield connection
    except (sqlite3.OperationalError, OSError) as error:
        if "locked" in str(error):
            raise TransientError(
                f"{path}: is locked. Close the program that has it open, and try again."
            ) from None
        raise DataError(
            f"{path}: cannot be used ({error}). Check its permissions and the free disk space."
        ) from None
    except (sqlite3.DatabaseError, ValidationError):
        raise DataError(f"{path}: is damaged. Restore it from a backup.") from None


@contextmanager
def _appending(path: Path) -> Iterator[sqlite3.Connection]:
    """Holds the write lock from check to insert, so two people cannot both close an order."""
    with _connect(path) as connection:
        connection.execute("BEGIN IMMEDIATE")
        version = _stored_version(connection, path)
        for statement in () if version else _CREATE:
            connection.execute(statement)
        if version < FORMAT_VERSION:
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        yield connection
        connection.execute("COMMIT")


def _stored_version(connection: sqlite3.Connection, path: Path) -> int:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise ConfigError(
            f"{path}: holds decisions in format {version}, which only a newer Wattkeep reads. "
            "Upgrade Wattkeep."
        )
    return int(version)


def _history(connection: sqlite3.Connection, order_id: str | None = None) -> list[Decision]:
    where, values = ("", []) if order_id is None else ("WHERE order_id = ?", [order_id])
    rows = connection.execute(f"SELECT decision FROM decisions {where} ORDER BY sequence", values)
    return [Decision.model_validate_json(text) for (text,) in rows]


def _gist(decision: Decision) -> tuple[object, ...]:
    return decision.verdict, decision.day, decision.note, decision.by, decision.undoes


def _check_call(ruling: Ruling) -> None:
    verdict = ruling.verdict
    if verdict not in PAST_TENSE:
        raise DecisionError(f"{verdict!r} is no decision. Use one of: {', '.join(PAST_TENSE)}.")
    if not ruling.by.strip():
        raise DecisionError("A decision records who made it. Give a name.")
    if max(len(ruling.note), len(ruling.by)) > LONGEST_NOTE:
        raise DecisionError(f"The note or name is over {LONGEST_NOTE} characters. Shorten it.")
    if ruling.fault_found is not None and verdict != "complete":
        raise DecisionError("Only a completion says whether a fault was found.")
    if ruling.day and verdict == "undo":
        raise DecisionError("An undo takes no date.")


def _find(plan: Plan, order_id: str) -> WorkOrder | None:
    return next((order for order in plan.work_orders if order.id == order_id), None)


def _open_order(site: SitePaths, plan: Plan, order_id: str, history: list[Decision]) -> WorkOrder:
    standing = next(reversed(in_force(history)), None)
    if standing is not None and standing.closes:
        raise ClosedOrderError(
            f"Order {order_id} is closed: {standing.by} {PAST_TENSE[standing.verdict]} it on "
            f"{standing.at.astimezone(ZoneInfo(plan.timezone)):%Y-%m-%d}. Undo that first."
        )
    if order := _find(plan, order_id):
        return order
    if order_now(None, history, plan):
        return history[-1].order
    remedy = f"See the open orders with `wattkeep order list {site.id}`."
    if history or _was_published(site, order_id):
        raise SupersededOrderError(
            f"Order {order_id} is superseded: the latest plan ({plan.run_id}) no longer has it. "
            + remedy
        )
    raise UnknownOrderError(f"{site.id} has no order {order_id!r}. {remedy}")


def _was_published(site: SitePaths, order_id: str) -> bool:
    for run_id in reversed(run_ids(site)[-_RUNS_SEARCHED:]):
        try:
            if _find(plan_of_run(site, run_id), order_id):
                return True
        except (ConfigError, DataError):
            continue  # An old plan that does not open only changes the wording of the refusal.
    return False


def _refuse_changed(plan: Plan, order: WorkOrder, earlier: Plan | None, run_id: str) -> None:
    seen = _find(earlier, order.id) if earlier else None
    if seen is None:
        change = f"it cannot be found in plan {run_id}"
    elif seen.date != order.date:
        change = f"it has moved from {seen.date} to {order.date}"
    elif abs(order.cost - seen.cost) > MATERIAL_COST_CHANGE * seen.cost:
        change = f"its cost has gone from {seen.cost:,.0f} to {order.cost:,.0f} {plan.currency}"
    elif order.expected_saving < 0 <= seen.expected_saving:
        change = "it is no longer expected to pay"
    else:
        return
    raise SupersededOrderError(
        f"Order {order.id} is superseded: {change}. "
        f"Look at it in the latest plan ({plan.run_id}), and decide again."
    )


def _day_of(
    verdict: Verdict, day: date | None, order: WorkOrder, plan: Plan, now: datetime
) -> date | None:
    zone = ZoneInfo(plan.timezone)
    real_today = now.astimezone(zone).date()
    # A plan made with `--as-of` lives in its own time, which runs on from its publication.
    published = plan.published_at.replace(tzinfo=plan.published_at.tzinfo or UTC)
    today = plan.as_of + max(real_today - published.astimezone(zone).date(), timedelta())
    if day is None:
        deferred = max(order.date, today) + timedelta(DEFAULT_DEFERRAL_DAYS)
        done = min(today, max(real_today, plan.as_of))
        return {"approve": order.date, "defer": deferred, "complete": done}.get(verdict)
    if verdict == "reject":
        raise DecisionError("A rejection takes no date. To put the work off, defer it.")
    if abs((day - plan.as_of).days) > _FARTHEST_DAYS:
        raise DecisionError(f"{day} is over ten years from the plan's date. Check the year.")
    if verdict == "complete" and day > max(today, real_today):
        raise DecisionError(f"{day} is in the future. Complete an order once the work is done.")
    if verdict == "defer" and day <= plan.as_of:
        raise DecisionError(f"{day} is not after the plan's date, {plan.as_of}. Give a later day.")
    if verdict == "approve" and day < plan.as_of and day != order.date:
        raise DecisionError(f"{day} has passed. If the work was done then, complete the order.")
    return day
