"""Models and tables, stored under the digest of their content so that damage shows."""

import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from warehouse.atomic import write_atomically


def read_frame(content: bytes) -> pl.DataFrame:
    return pl.read_parquet(io.BytesIO(content))


@dataclass(frozen=True)
class ArtifactStore:
    folder: Path

    def put(self, content: bytes) -> str:
        digest = hashlib.sha256(content).hexdigest()
        if self.get(digest) is None:
            write_atomically(self.folder / digest, content)
        return digest

    def get(self, digest: str) -> bytes | None:
        """The content, or None where it is missing or damaged."""
        try:
            content = (self.folder / digest).read_bytes()
        except FileNotFoundError:
            return None
        return content if hashlib.sha256(content).hexdigest() == digest else None

    def put_frame(self, frame: pl.DataFrame) -> str:
        buffer = io.BytesIO()
        frame.rechunk().write_parquet(buffer)
        return self.put(buffer.getvalue())

    def get_frame(self, digest: str) -> pl.DataFrame | None:
        content = self.get(digest)
        return None if content is None else read_frame(content)
