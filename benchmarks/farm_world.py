"""A simulated wind farm whose true failure laws are known. It shares no code with the product.

Prices, hours and weather are assumptions.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import lfilter
from scipy.special import ndtr

COMMISSIONED = date(2010, 1, 4)
RATED_KW = 2000.0
PRICE_PER_KWH = 0.07
CREW_COST_PER_HOUR = 100.0
VISIT_COST = 800.0
SHIFT_HOURS = 8.0
TURBINES_PER_CREW = 12
FORECAST_DAYS = 14
REPAIR_RESTORATION = 0.75
WIND_LIMITS_M_S = {"climb": 12.0, "lift": 9.0}
_LIVES = 200


@dataclass(frozen=True)
class Work:
    parts_cost: float
    crew_hours: float
    downtime_hours: float


@dataclass(frozen=True)
class Part:
    shape: float
    scale_days: float
    corrective: Work
    preventive: Work
    access: str

    @property
    def mean_days(self) -> float:
        return self.scale_days * math.gamma(1 + 1 / self.shape)

    @property
    def repair(self) -> Work:
        return replace(
            self.preventive, parts_cost=self.preventive.parts_cost * REPAIR_RESTORATION**2
        )


STEEP = {
    "gearbox": Part(7.53, 3122.8, Work(280_000, 48, 720), Work(196_000, 36, 72), "lift"),
    "blades": Part(6.27, 3259.3, Work(90_000, 40, 480), Work(63_000, 30, 60), "lift"),
    "pitch": Part(8.41, 604.4, Work(8_000, 16, 96), Work(5_600, 12, 24), "climb"),
    "yaw": Part(8.11, 1707.6, Work(12_000, 20, 120), Work(8_400, 15, 30), "climb"),
    "generator": Part(1.0, 6000.0, Work(110_000, 32, 480), Work(77_000, 24, 48), "lift"),
}
"""The major modes of Izquierdo et al., Table 2, and a generator that does not wear."""

_CATALOGUE_LAWS = {
    "gearbox": (2.5, 4655.0),
    "blades": (1.5, 179_000.0),
    "pitch": (1.5, 179_000.0),
    "yaw": (1.5, 179_000.0),
    "generator": (1.39, 7320.0),
}
MILD = {
    name: replace(
        STEEP[name], shape=shape, scale_days=STEEP[name].mean_days / math.gamma(1 + 1 / shape)
    )
    for name, (shape, _) in _CATALOGUE_LAWS.items()
}
"""The catalogue's shapes, with the steep world's mean lives."""
RARE = {
    name: replace(STEEP[name], shape=shape, scale_days=scale_days)
    for name, (shape, scale_days) in _CATALOGUE_LAWS.items()
} | {"main_bearing": Part(1.43, 44_700.0, Work(200_000, 48, 720), Work(140_000, 36, 72), "lift")}
"""The catalogue's shapes and rates, so that the product's starting laws are true."""


def date_of(day: int) -> date:
    return COMMISSIONED + timedelta(day)


def day_of(when: date) -> int:
    return (when - COMMISSIONED).days


def capacity_factor(wind_m_s: ArrayLike) -> NDArray[np.float64]:
    return np.clip((np.square(wind_m_s) - 3**2) / (13**2 - 3**2), 0, 1)


class Weather:
    """Daily wind, with forecasts that firm up from night to night as real ones do."""

    def __init__(self, seed: int, days: int) -> None:
        # A day's wind is the sum of news that breaks 14, 13, … 0 days ahead, and of a surprise.
        known = np.append(0.95 * np.exp(-np.arange(FORECAST_DAYS) / 7), 0.0)
        variances = -np.diff(np.append(1.0, known))
        noise = np.random.default_rng([seed, 1]).normal(size=(len(variances), days))
        news = lfilter([0.8], [1, -0.6], noise) * np.sqrt(variances)[:, None]
        self._known = np.cumsum(news[::-1], axis=0)[::-1]
        self._scale_m_s = 8.0 + 1.2 * np.cos(2 * np.pi * np.arange(days) / 365.25)
        self.wind_m_s = self._speed(self._known[0], self._scale_m_s)
        self.capacity_factor = capacity_factor(self.wind_m_s)
        usual = self._speed(np.random.default_rng(0).normal(size=(300, 1)), self._scale_m_s)
        self.usual_wind_m_s = usual.mean(axis=0)
        self.usual_capacity_factor = capacity_factor(usual).mean(axis=0)

    def forecast_m_s(self, today: int, day: int) -> float:
        return float(self._speed(self._known[1 + day - today, day], self._scale_m_s[day]))

    @staticmethod
    def _speed(normal: ArrayLike, scale_m_s: ArrayLike) -> NDArray[np.float64]:
        return scale_m_s * (-np.log(ndtr(np.negative(normal)))) ** (1 / 2.5)


@dataclass
class Request:
    """Planned work. It starts on its day, or as soon after as wind and crews allow."""

    day: int
    turbine: int
    component: str
    action: str
    work: Work
    access: str
    void_if_renewed_since: int
    label: str = ""
    hours_left: float | None = None


@dataclass
class World:
    seed: int
    turbines: int
    weather: Weather
    parts: dict[str, Part] = field(default_factory=STEEP.copy)
    today: int = 0
    cost: float = 0.0
    failures: int = 0
    requests: list[Request] = field(default_factory=list)
    started: list[tuple[int, Request]] = field(default_factory=list)
    log: list[tuple[int, int, str, str]] = field(default_factory=list)
    """Day, turbine, component and kind: all that an operator can know of the parts."""

    def __post_init__(self) -> None:
        # The n-th life of a part has the same luck under every planner.
        size = (len(self.parts), self.turbines, _LIVES)
        luck = np.random.default_rng([self.seed, 2]).exponential(size=size)
        self._luck = dict(zip(self.parts, luck, strict=True))
        self._life = {name: np.zeros(self.turbines, dtype=np.int64) for name in self.parts}
        self.born = {name: np.zeros(self.turbines) for name in self.parts}
        self._fails_on = {name: np.zeros(self.turbines) for name in self.parts}
        self._entry_days = {name: np.zeros(self.turbines) for name in self.parts}
        self._ended: dict[str, list[tuple[float, float, bool]]] = {name: [] for name in self.parts}
        for name in self.parts:
            for turbine in range(self.turbines):
                self._renew(turbine, name, 1.0)

    @property
    def crews(self) -> int:
        return -(-self.turbines // TURBINES_PER_CREW)

    def spells(self, name: str) -> NDArray[np.float64]:
        """Ages at the start and the end of each stretch of running, and whether it failed.

        The log shows as much.
        """
        running = [self._entry_days[name], self.today - self.born[name], np.zeros(self.turbines)]
        return np.hstack([np.transpose(self._ended[name]), running])

    def excess_failures(self, name: str) -> float:
        """Failures beyond those that the parts' ages made likely. Its mean is 0 for any planner."""
        part, (*ages, failed) = self.parts[name], self.spells(name)
        before, after = (np.array(ages) / part.scale_days) ** part.shape
        return float((failed - (after - before)).sum())

    def run_until(self, end: int) -> None:
        while self.today < end:
            for name, part in self.parts.items():
                for turbine in np.flatnonzero(self._fails_on[name] <= self.today).tolist():
                    self.failures += 1
                    self.cost += VISIT_COST + self._price(part.corrective)
                    self.log.append((self.today, turbine, name, "failure"))
                    self._renew(turbine, name, 1.0, failed=True)
            if self.requests and date_of(self.today).weekday() < 5:
                self._work()
            self.today += 1

    def _work(self) -> None:
        free_hours, visited = self.crews * SHIFT_HOURS, False
        due = [each for each in self.requests if each.day <= self.today]
        for job in sorted(due, key=lambda each: (each.hours_left is None, each.day)):
            born = self.born[job.component][job.turbine] if job.component in self.parts else -1
            if job.hours_left is None and born > job.void_if_renewed_since:
                self.requests.remove(job)
                continue
            left = job.work.crew_hours if job.hours_left is None else job.hours_left
            hours = min(left, SHIFT_HOURS)
            windy = self.weather.wind_m_s[self.today] > WIND_LIMITS_M_S.get(job.access, np.inf)
            if windy or hours > free_hours:
                continue
            if job.hours_left is None:
                visited = True
                self._start(job)
            free_hours -= hours
            job.hours_left = left - hours
            self.cost += self._lost_sales(job.work.downtime_hours * hours / job.work.crew_hours)
            if job.hours_left <= 0:
                self.requests.remove(job)
        self.cost += VISIT_COST * visited

    def _start(self, job: Request) -> None:
        kinds = {"replace": "replacement", "inspect": "inspection"}
        self.cost += job.work.parts_cost + job.work.crew_hours * CREW_COST_PER_HOUR
        self.log.append((self.today, job.turbine, job.component, kinds.get(job.action, job.action)))
        self.started.append((self.today, job))
        if restoration := {"replace": 1.0, "repair": REPAIR_RESTORATION}.get(job.action):
            self._renew(job.turbine, job.component, restoration)

    def _renew(self, turbine: int, name: str, restoration: float, failed: bool = False) -> None:
        part = self.parts[name]
        old_age = self.today - self.born[name][turbine]
        age = (1 - restoration) * old_age
        self._ended[name].append((self._entry_days[name][turbine], old_age, failed))
        self._entry_days[name][turbine] = age
        luck = self._luck[name][turbine, self._life[name][turbine]]
        self._life[name][turbine] += 1
        life = part.scale_days * ((age / part.scale_days) ** part.shape + luck) ** (1 / part.shape)
        self.born[name][turbine] = self.today - age
        self._fails_on[name][turbine] = self.today - age + life

    def _price(self, work: Work) -> float:
        labour = work.crew_hours * CREW_COST_PER_HOUR
        return work.parts_cost + labour + self._lost_sales(work.downtime_hours)

    def _lost_sales(self, hours: float) -> float:
        by_day = np.clip(hours - 24 * np.arange(int(hours // 24) + 1), 0, 24)
        factors = self.weather.capacity_factor[self.today : self.today + len(by_day)]
        return float(by_day @ factors) * RATED_KW * PRICE_PER_KWH
