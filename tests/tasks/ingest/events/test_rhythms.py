import tomllib
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from schemas.plan.hazard import HazardResult
from schemas.plan.power import Forecast, PowerResult
from tasks.ingest.events.drafting import draft_events
from tasks.ingest.events.rhythms import find_rhythms
from tasks.maintenance.sources.services import due_work
from tests.support import stage_context
from tests.tasks.ingest.events.support import STATUS, Site, event_log, site_config


def stops(days, hours=6):
    starts = [datetime(2018, 1, 1, 8) + timedelta(day) for day in days]
    text = "Stop,20,Manual stop,Scheduled Maintenance"
    return [f"A,{start},{start + timedelta(hours=hours)},{text}" for start in starts]


def test_a_rhythm_is_drafted_and_its_next_visit_follows_the_log(tmp_path):
    history = stops([0, 1, 170, 350, 540, 720]) + stops([60, 800], hours=1)
    text, doubts = draft_events([event_log("\n".join([STATUS, *history]))], site_config())
    settings = tomllib.loads(text)
    assert "CHECK" in text
    assert len(doubts) == 1
    assert settings["planning"]["services"] == {
        "routine_service": {"kind": "routine", "interval_days": 180, "crew_hours": 6}
    }

    results = [
        PowerResult(power_models=[], forecast=Forecast()),
        HazardResult(hazard_models=[], component_risks=[]),
    ]

    def next_due(rows, as_of):
        site = Site(("A",))
        site.load("\n".join([STATUS, *rows]))
        frames = {"incidents": site.refresh(as_of).incidents}
        context = stage_context(
            tmp_path, as_of, config=settings, assets=site.assets, frames=frames, results=results
        )
        return due_work(context, []).due[0].due

    first = date(2018, 1, 1)
    assert next_due(history, first + timedelta(810)) == first + timedelta(720 + 180)
    later = history + stops([890, 891])
    assert next_due(later, first + timedelta(895)) == first + timedelta(890 + 180)


def test_visits_at_random_seldom_pass_for_a_rhythm():
    random, found = np.random.default_rng(1), 0
    for _ in range(60):
        days = np.cumsum(random.exponential(180, 20))
        starts = [datetime(2000, 1, 1) + timedelta(day) for day in days]
        events = pl.DataFrame({"start_time": starts, "end_time": starts}).with_columns(
            asset=pl.lit("A"), source=pl.lit("log"), kind=pl.lit("service"), component=pl.lit("yaw")
        )
        found += len(find_rhythms(events, "UTC"))
    assert found <= 3
