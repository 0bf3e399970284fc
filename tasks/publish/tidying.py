"""Delete what killed runs left, and what retention allows. The caller holds the site's lock."""

import re
import shutil
from pathlib import Path

from schemas.errors import DataError
from schemas.workspace import SitePaths
from warehouse.atomic import PARTIAL_SUFFIX, partial_path
from warehouse.published import plan_of_run, run_folder, run_ids


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def remove_partial_files(site: SitePaths) -> None:
    pattern = f".*{PARTIAL_SUFFIX}*"
    for folder in (
        site.folder,
        site.published,
        site.artifacts,
        site.fetched,
        site.sources,
        site.state / "stages",
    ):
        for path in folder.glob(pattern):
            _remove(path)
    # The data folder is shared with sites that may be loading right now.
    ours = re.compile(rf"\.+{re.escape(site.warehouse.name)}\.")
    for path in site.warehouse.parent.glob(pattern):
        if ours.match(path.name):
            _remove(path)


def apply_retention(site: SitePaths, keep_plans: int) -> None:
    """Keep the newest plans and, so that they can be reproduced, those they carried on from."""
    runs = run_ids(site)
    try:
        kept = {run_id: plan_of_run(site, run_id).provenance for run_id in runs[-keep_plans:]}
        origins = {run_id for record in kept.values() for run_id in record.started_from.values()}
        kept |= {run_id: plan_of_run(site, run_id).provenance for run_id in origins & set(runs)}
    except DataError:
        return  # What a damaged plan needs is unknown, so nothing goes until it ages out.
    for run_id in set(runs) - set(kept):
        folder = run_folder(site, run_id)
        _remove(folder.rename(partial_path(folder)))
    needed = {artifact for record in kept.values() for artifact in record.artifacts.values()}
    for path in site.artifacts.glob("*"):
        if path.name not in needed:
            _remove(path)
