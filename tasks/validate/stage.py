"""Load a site's files under the checks, and report what its records hold."""

from datetime import datetime

from schemas.errors import DataError
from schemas.plan.data import Asset, DataResult
from schemas.site import SiteConfig
from tasks.context import SiteRun
from tasks.ingest.assets.inventory import find_assets, renames
from tasks.ingest.events import history
from tasks.ingest.inbox.changes import find_changes
from tasks.ingest.inbox.ledger import Source, parts_of, read_ledger
from tasks.ingest.inbox.listing import Listing, list_files
from tasks.ingest.loading.load import Load
from tasks.ingest.weather.services import fetched_files
from tasks.validate.expectations import with_expectations
from tasks.validate.report import data_result
from tasks.validate.suites import row_check
from warehouse import loads
from warehouse.connection import Connection, writing


def run(run: SiteRun) -> DataResult:
    """The caller holds the site's lock. With nothing new, the warehouse is only read."""
    listing = list_files(run.site, fetched_files(run))
    if not listing.files and not run.site.warehouse.exists():
        raise _nothing_loaded(run, {}, listing)
    result = None if listing.has_news else _unchanged_result(run, listing)
    if result is None:
        check = row_check(run.config.expectations, str(run.site.config_file))
        with writing(run.site.warehouse) as connection:
            load = Load(connection, run, check)
            load.apply(find_changes(load.ledger, listing, run), listing)
            assets = find_assets(parts_of(load.ledger), run.config, run.until)
            history.refresh(connection, run, assets)
            result = _result(connection, run, load.ledger, listing)
    if isinstance(result, DataError):
        raise result
    return result


def read_assets(connection: Connection, config: SiteConfig, until: datetime) -> list[Asset]:
    return find_assets(parts_of(read_ledger(connection)), config, until)


def check_plannable(result: DataResult, config: SiteConfig) -> None:
    """Raises DataError with the reason if the records cannot support a plan."""
    if result.obstacle:
        raise DataError(result.obstacle)


def _unchanged_result(run: SiteRun, listing: Listing) -> DataResult | DataError | None:
    """None if the warehouse is behind the files or the settings."""
    connection = loads.open_if_current(run.site.warehouse)
    if connection is None:
        return None
    with connection:
        ledger = read_ledger(connection)
        is_behind = (
            find_changes(ledger, listing, run)
            or loads.stored_site(connection) != run.site.id
            or renames(parts_of(ledger), run.config)
            or not history.is_current(connection, run)
        )
        return None if is_behind else _result(connection, run, ledger, listing)


def _result(
    connection: Connection, run: SiteRun, ledger: dict[str, Source], listing: Listing
) -> DataResult | DataError:
    """The error is returned, since raising it here would undo the load."""
    if not any(part.spans for part in parts_of(ledger)):
        return _nothing_loaded(run, ledger, listing)
    return with_expectations(data_result(connection, run, ledger, listing), connection, run)


def _nothing_loaded(run: SiteRun, ledger: dict[str, Source], listing: Listing) -> DataError:
    parts = parts_of(ledger)
    faults = [*(part.problem for part in parts if part.problem), *listing.waiting.values()]
    if faults:
        more = [f"{len(faults) - 3:,} more files cannot be read either."] * (len(faults) > 3)
        return DataError("\n".join(faults[:3] + more))
    state = f"holds no rows to load ({parts[0].file} has none)" if parts else "is empty"
    return DataError(
        f"{run.site.inbox}: the inbox {state}. Put SCADA, weather, demand or event files there."
    )
