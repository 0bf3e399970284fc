"""The series in a run's folder, as Parquet files of bounded size."""

import io
from pathlib import Path

import polars as pl

from schemas.series import SeriesTable


def table_file(table: SeriesTable) -> str:
    return f"series-{table}.parquet"


def _packed(frame: pl.DataFrame) -> bytes:
    file = io.BytesIO()
    frame = frame.with_columns(pl.col(pl.Float64).cast(pl.Float32)).rechunk()
    frame.write_parquet(file, compression="zstd", compression_level=9, statistics=False)
    return file.getvalue()


def pack_table(frame: pl.DataFrame, most_bytes: float, time: str | None) -> bytes:
    """Where it is too large, its oldest rows by the column `time` are left out."""
    while len(content := _packed(frame)) > most_bytes and time and frame[time].n_unique() > 1:
        dropped = int(frame.height * (1 - 0.95 * most_bytes / len(content)))
        frame = frame.filter(pl.col(time) > frame[time].sort()[dropped])
    return content


def read_table(folder: Path, table: SeriesTable, asset: str | None = None) -> pl.DataFrame | None:
    """None where the run published no such rows, or the file is damaged."""
    try:
        frame = pl.read_parquet(io.BytesIO((folder / table_file(table)).read_bytes()))
    except (OSError, pl.exceptions.PolarsError):
        return None
    frame = frame if asset is None else frame.filter(pl.col("asset") == asset)
    return frame if frame.height else None
