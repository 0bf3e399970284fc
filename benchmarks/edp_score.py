"""EDP's log of failures, the score of its challenge, and a plain baseline to beat.

An alarm names a turbine and a component. It is true if that component has an entry 2 to 60 days
later. It costs one inspection, and silences the component for 60 days or until a week after its
next entry. A true alarm gains (replacement − repair) × lead / 60.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler

TURBINES = ("T01", "T06", "T07", "T11")
FIRST, END = date(2016, 4, 1), date(2018, 1, 1)
NIGHTS = [FIRST + timedelta(day) for day in range((END - FIRST).days)]
TURBINE_YEARS = len(TURBINES) * len(NIGHTS) / 365.25
COLUMNS = {
    "GEARBOX": r"^Gear_.*Temp_Avg$",
    "GENERATOR": r"^Gen_Phase\d_Temp_Avg$",
    "GENERATOR_BEARING": r"^Gen_Bear2?_Temp_Avg$",
    "TRANSFORMER": r"^HVTrafo.*Temp_Avg$",
    "HYDRAULIC_GROUP": r"^Hyd_Oil_Temp_Avg$",
}

Nights = dict[tuple[str, str], list[date]]
"""By turbine and component."""


@dataclass(frozen=True)
class Score:
    warned: list[tuple[str, str, date, int]]
    false: int
    gain: float

    def __str__(self) -> str:
        rate = self.false / TURBINE_YEARS
        return f"{len(self.warned)} warned, {rate:.2f} false a turbine-year, {self.gain:,.0f} EUR"


class Challenge:
    def __init__(self, folder: Path) -> None:
        log = pl.concat(map(pl.read_excel, sorted((folder / "edp_failures").glob("*.xlsx"))))
        self.entries: Nights = defaultdict(list)
        for turbine, component, stamp, _ in log.sort("Timestamp").iter_rows():
            if turbine in TURBINES and (day := datetime.fromisoformat(stamp).date()) >= FIRST:
                self.entries[turbine, component].append(day)
        costs = pl.read_csv(folder / "edp_scada" / "HTW_Costs.csv")
        self.prices = {row[0]: (row[1] - row[2], row[3]) for row in costs.iter_rows()}

    def score(self, raised: Nights) -> Score:
        warned, false, gain = {}, 0, 0.0
        for part, nights in raised.items():
            (saving, inspection), quiet_until = self.prices[part[1]], date.min
            for night in nights:
                if night < quiet_until:
                    continue
                coming = [day for day in self.entries.get(part, []) if day >= night]
                ends = [night + timedelta(60), *(day + timedelta(7) for day in coming)]
                quiet_until = min(ends)
                hit = next((day for day in coming if 2 <= (day - night).days <= 60), None)
                if hit is None:
                    false, gain = false + 1, gain - inspection
                elif (*part, hit) not in warned:
                    warned[*part, hit] = (hit - night).days
                    gain += saving * (hit - night).days / 60
        return Score([(*entry, lead) for entry, lead in sorted(warned.items())], false, gain)

    def by_chance(self, raised: Nights, draws: int = 2000) -> list[Score]:
        """The same nights, with each component's turbines shuffled."""
        generator, scores = np.random.default_rng(0), []
        for _ in range(draws):
            swaps = {
                name: dict(zip(TURBINES, generator.permutation(TURBINES).tolist(), strict=True))
                for name in COLUMNS
            }
            moved = {(swaps[name][turbine], name): on for (turbine, name), on in raised.items()}
            scores.append(self.score(moved))
        return scores


def _daily_residuals(folder: Path, turbine: str) -> pl.DataFrame:
    """Ridge models, refitted each month on the year that ended 30 days before."""
    files = sorted((folder / "edp_scada").glob(f"{turbine}_*.parquet"))
    rows = pl.concat(map(pl.read_parquet, files), how="diagonal_relaxed").sort("Timestamp")
    names = [name for pattern in COLUMNS.values() for name in rows.select(pattern).columns]
    power = pl.col("Grd_Prod_Pwr_Avg")
    now = [power, (power**2).alias("square"), pl.col("Rtr_RPM_Avg"), pl.col("Amb_Temp_Avg")]
    past = [
        each.rolling_mean_by("Timestamp", window).alias(f"past {number} {window}")
        for number, each in enumerate(now)
        for window in ("1h", "4h")
    ]
    rows = rows.drop_nulls([*names, "Grd_Prod_Pwr_Avg", "Rtr_RPM_Avg", "Amb_Temp_Avg"])
    inputs = StandardScaler().fit_transform(rows.select(*now, *past).to_numpy())
    day, heat = rows["Timestamp"].dt.date(), rows.select(names).to_numpy()
    residuals = np.full(heat.shape, np.nan)
    for month in pl.date_range(FIRST, END, "1mo", closed="left", eager=True):
        learned = day.is_between(month - timedelta(395), month - timedelta(30), "left").to_numpy()
        judged = (day.dt.month_start() == month).to_numpy() | (learned & (month == FIRST))
        model = Ridge().fit(inputs[learned], heat[learned])
        residuals[judged] = heat[judged] - model.predict(inputs[judged])
    frame = pl.DataFrame(residuals, names).fill_nan(None).with_columns(day=day)
    daily = frame.group_by("day").mean().unpivot(index="day").drop_nulls()
    return daily.with_columns(turbine=pl.lit(turbine))


def baseline(folder: Path) -> Nights:
    """The daily residual less the others' median, over its past spread, smoothed: alarm at 3."""
    own = pl.concat(_daily_residuals(folder, turbine) for turbine in TURBINES)
    pairs = own.join(own, on=["day", "variable"]).filter(
        pl.col("turbine") != pl.col("turbine_right")
    )
    excess = pairs.group_by("turbine", "variable", "day").agg(
        excess=pl.col("value").first() - pl.col("value_right").median()
    )
    scaled = pl.col("excess") / pl.col("excess").rolling_std(365, min_samples=20).shift()
    smoothed = scaled.ewm_mean(alpha=0.2, adjust=False).over("turbine", "variable")
    alarms = excess.sort("day").filter(smoothed > 3, pl.col("day") >= FIRST)
    raised: Nights = {}
    for name, pattern in COLUMNS.items():
        for (turbine,), rows in alarms.filter(pl.col("variable").str.contains(pattern)).group_by(
            "turbine"
        ):
            raised[turbine, name] = [day + timedelta(1) for day in rows["day"].unique().sort()]
    return raised
