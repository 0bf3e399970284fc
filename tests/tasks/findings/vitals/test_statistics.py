from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import HuberRegressor

from schemas.workspace import Workspace
from tasks.context import SiteRun, StageContext
from tasks.findings.detectors import overheating, pyranometers, wind_sensors
from tasks.findings.vitals import days, ridge, robust
from tasks.findings.vitals.days import Stretch
from tasks.validate import stage as ingest
from tests.tasks.findings.vitals import plants
from tests.tasks.findings.vitals.plants import age, day, night
from warehouse.artifacts import ArtifactStore
from warehouse.records import SiteRecords


@pytest.mark.filterwarnings("ignore:All-NaN")
def test_medians_agree_with_numpy():
    generator = np.random.default_rng(0)
    values = np.where(generator.random((5, 300)) < 0.4, np.nan, generator.normal(size=(5, 300)))
    np.testing.assert_allclose(robust.median(values.T), np.nanmedian(values, 0))
    others = [np.nanmedian(np.delete(values, row, 0), 0) for row in range(5)]
    np.testing.assert_allclose(robust.median_of_others(values), others)
    assert robust.median_of_others(np.array([[1.0], [1], [1], [5]]))[:, 0].tolist() == [5, 5, 5, 1]


def test_the_regression_resists_outliers_as_hubers_does():
    generator = np.random.default_rng(0)
    drivers = generator.normal(size=(300, 3))
    values = 4 + drivers @ [1, -2, 3] + generator.normal(size=300) + 40 * (np.arange(300) < 10)
    ours = ridge.fit(values[None, None], drivers[None], np.ones((1, 1, 300)), 1.35)[0, 0]
    theirs = HuberRegressor().fit(drivers, values)
    np.testing.assert_allclose(ours, [theirs.intercept_, *theirs.coef_], atol=0.1)


def test_carried_days_equal_fresh_ones_also_after_a_correction(tmp_path, monkeypatch):
    site, oil = Workspace(tmp_path).site("farm"), next(iter(plants.PARTS))
    site.inbox.mkdir(parents=True)
    columns = ["power_kw", "wind_speed_m_s", "air_temperature_c", oil]
    site.config_file.write_text(
        'kind = "wind"\nrated_kw = 2050\ntimezone = "Asia/Kolkata"\n[[files]]\nkind = "scada"\n'
        'time = "time"\nasset_column = "asset"\n'
        + "".join(f'columns.{name} = "{name}"\n' for name in columns)
    )
    scada = plants.farm(40, 2)[0].select("asset", "time", *columns)
    scada.write_parquet(site.inbox / "export.parquet")
    read_from, hours = [], Stretch.hours
    monkeypatch.setattr(Stretch, "hours", lambda s, n: read_from.append(s.first) or hours(s, n))

    def run(as_of, after=None):
        read_from.clear()
        run = SiteRun(site, site.load_config(), as_of)
        data = ingest.run(run)
        records, store = SiteRecords.open(site.warehouse, run.until), ArtifactStore(site.artifacts)
        context = StageContext(**vars(run), records=records, store=store, results=[data])
        survey = night(context, wind_sensors, overheating, after=after)
        records.close()
        return survey

    def tables(survey):
        names = ("heat_readings", "heat_conditions", "wind_days")
        digests = (survey.carry_over.artifacts[f"findings.{name}"] for name in names)
        return [survey.context.store.get_frame(digest).rows() for digest in digests]

    carried = run(day(38), run(day(37)))
    assert min(read_from) == day(36)
    assert tables(carried) == tables(run(day(38)))
    mended = scada.filter(age(20).is_between(0, 2)).with_columns(pl.col(oil) + 9)
    mended.write_parquet(site.inbox / "export_corrected.parquet")
    corrected = run(day(38), carried)
    assert day(20) - min(read_from) <= timedelta(2)
    assert tables(carried) != tables(corrected) == tables(run(day(38)))


def test_reading_in_pieces_across_a_gap_changes_nothing(tmp_path, monkeypatch):
    for scada, config, detectors in (
        (plants.farm(24, 1)[0], {}, (wind_sensors, overheating)),
        (plants.arrays(24)[0], plants.GOLDEN, (pyranometers,)),
    ):
        context = plants.site(tmp_path, scada.filter(~age(3).is_between(0, 18)), config)
        tables = []
        for size in (1000, 7):
            monkeypatch.setattr(days, "_ASSET_DAYS_PER_READ", size)
            kept = night(context, *detectors).carry_over.artifacts
            names = [name for name in kept if name.endswith(("_days", "_readings"))]
            tables.append([context.store.get_frame(kept[name]).rows() for name in names])
        assert tables[0] == tables[1] != []
