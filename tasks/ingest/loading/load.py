"""Bring the warehouse in line with a site's files."""

from tasks.context import SiteRun
from tasks.ingest.assets.inventory import renames
from tasks.ingest.inbox.arrivals import record_arrivals
from tasks.ingest.inbox.changes import Changes, outlives_its_file, settings_digest
from tasks.ingest.inbox.ledger import FileTable, Source, Span, parts_of, read_ledger
from tasks.ingest.inbox.listing import Listing, still_written
from tasks.ingest.loading import joining
from tasks.ingest.loading.reading import read_file
from tasks.ingest.loading.writer import Writer
from tasks.ingest.screening.rejects import RowCheck
from warehouse import loads
from warehouse.connection import Connection


class Load:
    """One night's changes to a warehouse that is open for writing."""

    def __init__(self, connection: Connection, run: SiteRun, check: RowCheck) -> None:
        self.connection, self.run = connection, run
        self.ledger = read_ledger(connection)
        self.writer = Writer(connection, run, parts_of(self.ledger), check)
        self.touched: list[Span] = []

    def apply(self, changes: Changes, listing: Listing) -> None:
        loads.limit_memory(self.connection)
        # A file whose settings changed is simply read again; an overwritten one is kept for now.
        earlier: dict[str, Source] = {}
        outdated = list(changes.to_drop)
        for path in (path for path in changes.to_read if path in self.ledger):
            source = self.ledger[path]
            if source.sha256 != listing.files[path].sha256 and outlives_its_file(source, self.run):
                earlier[path] = self._set_back(source)
            else:
                outdated.append(path)
        self._drop([self.ledger[path] for path in outdated])
        arrivals = record_arrivals(self.run.site, listing)
        for number, path in enumerate(changes.to_read, start=1):
            self.run.progress(
                f"Reading {listing.files[path].name} ({number} of {len(changes.to_read)})"
            )
            self._read(path, listing, arrivals.get(listing.files[path].sha256, 0))
        self.writer.flush()
        self._name_assets()
        fresh = [self.ledger[path] for path in changes.to_read if path in self.ledger]
        self._drop_moved(fresh, listing)
        for source in (source for source in fresh if source.path in earlier):
            for old in [s for s in self.ledger.values() if s.path.startswith(f"{source.path}@")]:
                self._prune(old, source)
        self._save()
        joining.settle(self.connection, self.run, self.ledger, self.touched)

    def _touch(self, parts: list[FileTable]) -> None:
        self.touched += [span for part in parts for span in part.spans]

    def _drop(self, sources: list[Source]) -> None:
        parts = [part for source in sources for part in self.ledger.pop(source.path).parts]
        self._touch(parts)
        if parts:
            self.writer.remove(parts)

    def _read(self, path: str, listing: Listing, arrival: int) -> None:
        file = listing.files[path]
        source = Source(
            path=path, sha256=file.sha256, fetch_order=file.fetch_order, arrival=arrival
        )
        self.ledger[path] = self.writer.source = source
        source.parts = read_file(file.path, file.name, self.run.config, self.writer)
        source.settings = settings_digest(source, self.run)
        self._touch(source.parts)
        if file.has_changed():
            self._drop([source])
            listing.waiting[path] = still_written(listing.files.pop(path).name)

    def _set_back(self, source: Source) -> Source:
        """Keep an overwritten file's rows under a name of their own, below every present file."""
        mark = f"@{source.sha256[:8]}"
        if (same := self.ledger.get(source.path + mark)) is not None:
            self._drop([same])
        del self.ledger[source.path]
        source.version = max((s.version or 0 for s in self.ledger.values()), default=0) + 1
        source.path += mark
        source.parts = [part for part in source.parts if part.id]
        for part in source.parts:
            part.file += mark
            part.warnings, part.doubts = [], []
            loads.rename_log(
                self.connection, part.file.removesuffix(mark), part.file, source.rank(part)
            )
        self.ledger[source.path] = source
        self._touch(source.parts)
        return source

    def _drop_moved(self, fresh: list[Source], listing: Listing) -> None:
        """A file that was renamed or moved is not kept a second time under its old name."""

        def identity(source: Source) -> tuple[object, ...]:
            return source.sha256, *(span.asset for part in source.parts for span in part.spans)

        arrived = set(map(identity, fresh))
        absent = [
            s for p, s in self.ledger.items() if p not in listing.files and p not in listing.waiting
        ]
        self._drop([source for source in absent if identity(source) in arrived])

    def _prune(self, old: Source, new: Source) -> None:
        """Drop what a file's new version holds again, or a growing export would pile up."""
        spans = [span for part in new.parts for span in part.spans]
        new_ids = [part.id for part in new.parts if part.spans]
        for part in list(old.parts):
            shared = [
                (o, n) for o in part.spans for n in spans if o.table == n.table and _overlap(o, n)
            ]
            if part.kind == "events":
                first, last = part.period
                covered = any(p.period[0] <= first and last <= p.period[1] for p in new.parts)
                part.rows = 0 if covered and shared else part.rows
            elif shared and all(set(o.signals) <= set(n.signals) for o, n in shared):
                for view in loads.KEYS:
                    loads.delete_replaced_rows(self.connection, view, part.id, new_ids)
                part.rows, part.quarantined = loads.keep_remaining_rows(self.connection, part.id), 0
                self._touch([part])
            if not part.rows:
                self.writer.remove([part])
                old.parts.remove(part)
        if not old.parts:
            del self.ledger[old.path]

    def _name_assets(self) -> None:
        for part, names in renames(parts_of(self.ledger), self.run.config):
            loads.rename_assets(self.connection, part.id, part.file, names)
            self._touch([part])
            for span in part.spans:
                span.asset = span.asset and names.get(span.asset, span.asset)

    def _save(self) -> None:
        records = {p: s.model_dump_json(exclude_defaults=True) for p, s in self.ledger.items()}
        parts = [
            (part.id, source.path, part.file, source.rank(part))
            for source in self.ledger.values()
            for part in source.parts
            if part.id
        ]
        loads.replace_ledger(self.connection, records, parts)


def _overlap(one: Span, other: Span) -> bool:
    return one.asset == other.asset and one.first <= other.last and other.first <= one.last
