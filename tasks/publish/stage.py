"""Write a run's folder, then make it the latest. The caller holds the site's lock."""

import shutil
from collections.abc import Mapping

from schemas.errors import DataError
from schemas.plan import Plan
from schemas.series import SeriesIndex
from schemas.workspace import SitePaths
from warehouse.atomic import flush, partial_path, swap_in, write_atomically
from warehouse.published import (
    SERIES_INDEX,
    latest_path,
    latest_plan,
    plan_of_run,
    run_folder,
    run_ids,
)


def publish(site: SitePaths, plan: Plan, config_text: str, series: Mapping[str, bytes]) -> None:
    # Imported late, since a night with nothing new publishes nothing.
    from dashboards.exports import EXPORTS
    from dashboards.pages import render_report

    index = SeriesIndex.model_validate_json(series[SERIES_INDEX])
    files = {
        "plan.json": plan.model_dump_json().encode(),
        "report.html": render_report(plan, index).encode(),
        "site.toml": config_text.encode(),
        **series,
        **{name: export.write(plan, ()) for name, export in EXPORTS.items()},
    }
    folder = run_folder(site, plan.run_id)
    partial = partial_path(folder)
    try:
        partial.mkdir(parents=True)
        for name, content in files.items():
            (partial / name).write_bytes(content)
            flush(partial / name)
        swap_in(partial, folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    write_atomically(latest_path(site), files["plan.json"])


def finish_publishing(site: SitePaths) -> Plan | None:
    """The newest whole plan, made the latest if a kill came between the two steps of `publish`."""
    try:
        latest = latest_plan(site)
    except DataError:
        latest = None
    for run_id in reversed(run_ids(site)):
        if latest and run_id <= latest.run_id:
            break
        try:
            plan = plan_of_run(site, run_id)
        except DataError:
            continue
        write_atomically(latest_path(site), (run_folder(site, run_id) / "plan.json").read_bytes())
        return plan
    return latest
