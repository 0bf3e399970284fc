"""Compute a published plan again, as it was or with other settings. Nothing is published."""

import copy
import itertools
import shutil
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from schemas.decisions import in_force
from schemas.errors import ConfigError, DataError
from schemas.plan import Plan
from schemas.plan.data import DataResult
from schemas.site import SiteConfig
from schemas.toml import parse_settings, read_toml
from schemas.workspace import SitePaths, Workspace
from tasks.computation import Computation
from tasks.context import SiteRun
from tasks.sources.landing import copy_replaced
from tasks.stages import STAGES, WHAT_IF_SETTINGS, Stage
from warehouse.decisions import read_decisions
from warehouse.published import plan_of_run, run_folder

Progress = Callable[[str], None]
_MOST_VARIANTS = 100


@contextmanager
def _scratch_site(site: SitePaths, plan: Plan) -> Iterator[SitePaths]:
    """A throwaway workspace with the site's models, and the sites that it pools with."""
    with tempfile.TemporaryDirectory(prefix="wattkeep-") as folder:
        scratch = SitePaths(Path(folder), site.id)
        _copy(site.artifacts, scratch.artifacts)
        for peer in map(Workspace(site.root).site, plan.provenance.peer_hashes):
            for path in (peer.config_file, peer.warehouse):
                _copy(path, scratch.root / path.relative_to(site.root))
        yield scratch


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileNotFoundError):
        (shutil.copytree if source.is_dir() else shutil.copy2)(source, target)


def _run_like(
    site: SitePaths, plan: Plan, scratch: SitePaths, config: SiteConfig, threads: int
) -> SiteRun:
    last = plan.provenance.last_decision
    decisions = in_force(each for each in read_decisions(site) if each.sequence <= last)
    return SiteRun(scratch, config, plan.as_of, decisions, threads, last_decision=last)


def _compute(
    site: SitePaths, plan: Plan, run: SiteRun, data: DataResult, progress: Progress
) -> Plan:
    def previous_of(stage: Stage) -> Plan | None:
        run_id = plan.provenance.started_from.get(stage.name)
        return plan_of_run(site, run_id) if run_id else None

    with closing(Computation(run, data, previous_of)) as computation:
        for stage in STAGES:
            progress(stage.title)
            computation.advance(stage)
        return computation.plan(plan.run_id, plan.provenance.service_warnings)


def _published_settings(site: SitePaths, plan: Plan) -> dict[str, Any]:
    return read_toml(run_folder(site, plan.run_id) / "site.toml")


def reproduce(site: SitePaths, plan: Plan, threads: int, progress: Progress) -> list[str]:
    """Start again from the plan's own files. Returns the keys that come out differently."""
    from tasks.validate import stage as ingest

    config = parse_settings(_published_settings(site, plan), SiteConfig, plan.run_id)
    with _scratch_site(site, plan) as scratch:
        inputs = plan.provenance.input_hashes
        gone = [name for name in inputs if not (site.folder / name).exists()]
        if gone:  # Rows of archived and overwritten files live on in the warehouse alone.
            _copy(site.warehouse, scratch.warehouse)
        for name in [*inputs, site.arrivals.name]:
            if not copy_replaced(site, name, inputs.get(name, "none"), scratch.folder / name):
                _copy(site.folder / name, scratch.folder / name)
        run = _run_like(site, plan, scratch, config, threads)
        progress("Load and validate files")
        data = ingest.run(run)
        if data.inputs != inputs:
            changed = [name for name in inputs if data.inputs.get(name) != inputs[name]] + gone
            raise DataError(
                f"{site.folder / changed[0]}: was changed or removed after run {plan.run_id}. "
                "Put back the file as it was then."
            )
        again = _compute(site, plan, run, data, progress)
    published, computed = (p.model_dump(mode="json") for p in (plan, again))
    return [
        key
        for key in published
        if key not in ("published_at", "provenance") and published[key] != computed[key]
    ]


def parse_variants(assignments: Sequence[str]) -> list[dict[str, Any]]:
    """Every combination of `key=value`, `key=a,b,c` and `key=first:last:count`."""
    choices = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and text.strip()):
            raise ConfigError(
                f"--set {assignment!r}: write KEY=VALUE, as in sizing.service_rate=0.9"
            )
        choices[key.strip()] = _parse_values(assignment, text.strip())
    combinations = list(itertools.islice(itertools.product(*choices.values()), _MOST_VARIANTS + 1))
    if len(combinations) > _MOST_VARIANTS:
        raise ConfigError(f"That is more than {_MOST_VARIANTS} combinations. Try fewer values.")
    return [dict(zip(choices, values, strict=True)) for values in combinations]


def _parse_values(assignment: str, text: str) -> list[Any]:
    with suppress(tomllib.TOMLDecodeError):
        return list(tomllib.loads(f"values = [{text}]")["values"])
    if ":" not in text:
        return [word.strip() for word in text.split(",")]
    with suppress(ValueError):
        first, last, count = text.split(":")
        if 2 <= int(count) <= _MOST_VARIANTS:
            return [round(float(x), 10) for x in np.linspace(float(first), float(last), int(count))]
    raise ConfigError(f"--set {assignment!r}: write a range as FIRST:LAST:COUNT, as in 0.9:0.99:4")


def _changed_config(settings: dict[str, Any], changes: Mapping[str, Any]) -> SiteConfig:
    settings = copy.deepcopy(settings)
    for key, value in changes.items():
        *tables, name = key.split(".")
        if not tables or tables[0] not in WHAT_IF_SETTINGS or key == "hazard.pool_with":
            raise ConfigError(
                f"--set {key}: what-if changes the optimisations, not what they are fed. "
                f"Use a key under one of: {', '.join(sorted(WHAT_IF_SETTINGS))}."
            )
        table = settings
        for part in tables:
            if not isinstance(table := table.setdefault(part, {}), dict):
                raise ConfigError(f"--set {key}: `{part}` is not a table. Set it as a whole.")
        table[name] = value
    return parse_settings(settings, SiteConfig, "--set")


def what_if(
    site: SitePaths,
    plan: Plan,
    variants: Sequence[Mapping[str, Any]],
    threads: int,
    progress: Progress,
) -> list[Plan]:
    """The plan as it would have been with each set of changes."""
    settings = _published_settings(site, plan)
    configs = [_changed_config(settings, changes) for changes in variants]
    data = DataResult(data=plan.data, inputs=plan.provenance.input_hashes)
    with _scratch_site(site, plan) as scratch:
        _copy(site.warehouse, scratch.warehouse)
        _copy(site.state / "stages", scratch.state / "stages")
        return [
            _compute(site, plan, _run_like(site, plan, scratch, config, threads), data, progress)
            for config in configs
        ]
