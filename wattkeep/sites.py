"""Add a site from its files, and see how they are read."""

import filecmp
import shutil
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from schemas.errors import ConfigError, DataError
from schemas.site import SiteConfig
from schemas.toml import parse_settings
from schemas.workspace import SitePaths, Workspace
from tasks.ingest.drafting.config import Draft, draft_site
from tasks.ingest.drafting.dry_run import TableReading, examine
from tasks.ingest.inbox.listing import inbox_files
from tasks.ingest.meaning.pins import Question, parse_pin
from tasks.validate.suites import row_check
from warehouse.atomic import partial_path, swap_in, write_atomically
from wattkeep.workspace import create_workspace


def add_site(
    workspace: Workspace,
    site_id: str,
    files: Sequence[str | Path] = (),
    *,
    progress: Callable[[str], None] = lambda _: None,
    columns: Mapping[str, str] | Sequence[tuple[str, str]] = (),
    ask: Callable[[str, Question], int | None] | None = None,
    **settings: Any,
) -> Draft:
    """Copy files and folders to a new site's inbox, and draft its `site.toml`.

    `settings` are `kind`, `rated_kw` and `timezone`, and may add `latitude` and `longitude`.
    `columns` gives signals their headers, as `--map` does. `ask` gets the files and each doubt that
    a choice would settle, and returns the index of the right option, or None for none.
    """
    site = workspace.site(site_id)
    config = parse_settings(settings, SiteConfig, "site add")
    pairs = columns.items() if isinstance(columns, Mapping) else columns
    pins = [parse_pin(signal, header) for signal, header in pairs]
    if site.config_file.exists():
        raise ConfigError(
            f"{site.config_file}: exists already. Put further files in {site.inbox}, or delete "
            "site.toml to have it drafted again."
        )
    copies = _copies(site, [Path(file) for file in files])
    create_workspace(workspace)
    site.inbox.mkdir(parents=True, exist_ok=True)
    for target, source in copies.items():
        _copy(source, target)
    draft = draft_site(inbox_files(site.inbox), config, progress, pins)
    asked: set[str] = set()
    # An answer may raise a question of its own, such as the unit of the column that was chosen.
    while ask and (new := [pair for pair in draft.questions if pair[1].doubt not in asked]):
        firsts = {(where, question.signal): question for where, question in reversed(new)}
        for (where, _), question in reversed(firsts.items()):
            asked.add(question.doubt)
            pins.insert(0, question.answered(ask(where, question)))
        draft = draft_site(inbox_files(site.inbox), config, progress, pins)
    write_atomically(site.config_file, draft.text)
    return draft


def check_site(
    site: SitePaths, progress: Callable[[str], None] = lambda _: None
) -> list[TableReading]:
    """How each inbox file would be read. Nothing is written."""
    config = site.load_config()
    if not (files := inbox_files(site.inbox)) and not config.sources:
        raise DataError(f"{site.inbox}: the inbox is empty. Put the site's files there.")
    check = row_check(config.expectations, str(site.config_file))
    return examine(files, config, check=check, progress=progress)


def _copies(site: SitePaths, given: list[Path]) -> dict[Path, Path]:
    """Sources by target. Files of the same name keep their folders."""
    paths = list(dict.fromkeys(path.absolute() for path in given))
    repeats = Counter(path.name for path in paths)
    copies: dict[Path, Path] = {}
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise ConfigError(f"{path}: no such file or folder. Check the name.")
        if path.resolve().is_relative_to(site.inbox.resolve()):
            continue
        if path.is_dir():
            own = (site.root / "sites").resolve(), (site.root / "data").resolve()
            inside = {n: f for n, f in inbox_files(path).items() if not _is_below(f, own, path)}
            names = {f"{path.name}/{n}" if len(paths) > 1 else n: f for n, f in inside.items()}
        else:
            names = {
                f"{path.parent.name}/{path.name}" if repeats[path.name] > 1 else path.name: path
            }
        for name, source in names.items():
            target = site.inbox / name
            if target in copies or (
                target.exists() and not filecmp.cmp(source, target, shallow=False)
            ):
                raise ConfigError(
                    f"{source}: another file takes the place of {target}. Rename one."
                )
            copies[target] = source
    return copies


def _is_below(file: Path, folders: Sequence[Path], given: Path) -> bool:
    """Whether a file is the workspace's own, met inside a folder that holds the workspace."""
    inner = [folder for folder in folders if given.resolve() in folder.parents]
    return any(file.resolve().is_relative_to(folder) for folder in inner)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_path(target)
    try:
        shutil.copyfile(source, partial)
        swap_in(partial, target)
    except OSError as error:
        raise DataError(f"{source}: cannot be copied to {target} ({error.strerror}).") from None
    finally:
        partial.unlink(missing_ok=True)
