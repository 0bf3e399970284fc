"""Which load first saw each file. Modification times cannot say: copying and unpacking set them."""

from pydantic import TypeAdapter, ValidationError

from schemas.errors import DataError
from schemas.workspace import SitePaths
from tasks.ingest.inbox.listing import Listing
from warehouse.atomic import write_atomically

_ARRIVALS = TypeAdapter(dict[str, int])


def record_arrivals(site: SitePaths, listing: Listing) -> dict[str, int]:
    """A rising number by each file's digest. Files that came together share theirs."""
    try:
        known = _ARRIVALS.validate_json(site.arrivals.read_bytes())
    except FileNotFoundError:
        known = {}
    except ValidationError:
        raise DataError(
            f"{site.arrivals}: is damaged. Restore it, or delete it and run `wattkeep rebuild`."
        ) from None
    inbox = {file.sha256 for file in listing.files.values() if file.fetch_order is None}
    if new := sorted(inbox - known.keys()):
        known |= dict.fromkeys(new, max(known.values(), default=0) + 1)
        write_atomically(site.arrivals, _ARRIVALS.dump_json(known, indent=0))
    return known
