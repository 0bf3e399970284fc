"""Give each signal the column that header, unit and values together speak for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from schemas.site import SiteConfig
from tasks.ingest.meaning import demand, sensors
from tasks.ingest.meaning.evidence import CERTAIN, Candidate, Choice, rule_of
from tasks.ingest.meaning.metering import (
    Drivers,
    choose_power,
    with_sums,
)
from tasks.ingest.meaning.power import as_power
from tasks.ingest.meaning.scaling import unit_by_range
from tasks.ingest.meaning.values import Values

ELECTRIC = ("power_kw", "load_kw", "generator_kw", "battery_kw")


@dataclass(frozen=True)
class Setting:
    """What is known of a table beside its columns."""

    config: SiteConfig
    holds: str | None
    """`scada`, `weather` or `demand`, if the rule or the file's name says."""
    is_stated: bool
    """The rule says it, not the name."""
    is_of_assets: bool
    is_electrical: bool
    """It has voltages or frequencies, as an inverter's own export does."""
    pieces: Sequence[str] = ()
    """Headers that the values show to be phases or strings."""
    total: Values | None = None
    """The assets' power together, where they stand side by side."""


@dataclass
class Weighing:
    setting: Setting
    free: list[Candidate]
    pinned: dict[str, Choice | None]
    """What the user has settled; None for a signal that the table does not hold."""
    chosen: dict[str, Choice] = field(default_factory=dict)
    output: Values | None = None

    def run(self) -> dict[str, Choice]:
        for signal, choice in self.pinned.items():
            if choice:
                self._keep(signal, choice)
        self.free = demand.with_supply_placed(self.free)
        electric = [each for each in self.free if each.signal in ELECTRIC]
        rest = [each for each in self.free if each.signal not in ELECTRIC]
        self.free = [*with_sums(electric, self.setting.pieces), *rest]
        self.free = sensors.with_sunshine_placed(self.free)
        self._weigh_meters()
        self._weigh_sensors()
        return self.chosen

    def _take(self, signal: str, choice: Choice | None) -> None:
        if (
            choice
            and signal not in self.pinned
            and any(each.header == choice.candidate.header for each in self.free)
        ):
            self._keep(signal, choice)

    def _keep(self, signal: str, choice: Choice) -> None:
        self.chosen[signal] = choice
        used = {choice.rule.column, *choice.rule.plus, *choice.rule.minus}
        self.free = [each for each in self.free if each.header not in used]
        if signal == "power_kw":
            best = choice.candidate
            self.output = as_power(best.meaning, best.values, self.setting.config.rated_kw).kw

    def _driver(self, *signals: str) -> Values | None:
        found = (sensors.choose_sensor(s, self.free, None, self.setting.config) for s in signals)
        named = (choice.candidate for choice in found if choice)
        return next((each.values for each in named if not each.is_open), None)

    def _weigh_meters(self) -> None:
        setting, config = self.setting, self.setting.config
        loads = [each for each in self.free if each.signal == "load_kw"]
        is_named = any(
            each.signal == "power_kw" and each.plainness == CERTAIN for each in self.free
        )
        is_demand = setting.holds == "demand" and not loads and (setting.is_stated or not is_named)
        drivers = Drivers(self._driver("wind_speed_m_s"), self._driver(*sensors.IRRADIANCES))
        sources = [e for e in self.free if e.is_open or e.signal in ("power_kw", "generator_kw")]
        if any(each.signal == "power_kw" for each in sources) and config.kind != "wind":
            sources = [each for each in sources if each.signal != "generator_kw"]
        if setting.holds == "weather":
            sources = [each for each in sources if not (each.is_open or setting.is_stated)]
        power = choose_power(sources, drivers, config)
        is_alone = len(self.free) == 1 and self.free[0].signal in (None, "power_kw")
        if power is None and is_alone and setting.holds == "scada":
            power = Choice(self.free[0], rule_of(self.free[0]), "it is the only column")
        is_pv = power and power.candidate.ideas & {"pv", "production"} and not setting.is_stated
        if power and (is_pv or not is_demand) and not self._is_a_surplus(power.candidate, loads):
            self._take("power_kw", power)
        self._take("load_kw", self._load())
        if not self.chosen.keys() & {"power_kw", "load_kw"} and setting.holds != "weather":
            self._take("load_kw", demand.load_by_values(self.free, is_expected=is_demand))
        if (
            "load_kw" not in self.chosen
            and config.kind == "pv"
            and self.output
            and self.output.follows_sun
        ):
            self._take("load_kw", demand.load_beside_panels(self.free))
        load = self.chosen.get("load_kw")
        if load or (
            self.output is None and setting.holds != "weather" and not (drivers.wind or drivers.sun)
        ):
            kw = demand.flow_of(load.candidate).kw if load else None
            shortfall = kw.having(kw.numbers - self.output.numbers) if kw and self.output else None
            for signal, choice in demand.choose_mini_grid(self.free, shortfall, config).items():
                self._take(signal, choice)

    def _is_a_surplus(self, power: Candidate, loads: list[Candidate]) -> bool:
        """What a consumer's meter exports is what was left over, and no asset's output."""
        if "export" not in power.ideas or power.is_grouped or self.setting.holds == "scada":
            return False
        sold = demand.flow_of(power).kw.mean
        return any(demand.flow_of(each).kw.mean > demand.OWN_USE_SHARE * sold for each in loads)

    def _load(self) -> Choice | None:
        load = demand.choose_load(self.free, self.output)
        if load and self.setting.config.kind == "wind" and self.is_own_use(load.candidate):
            return None
        return load

    def is_own_use(self, candidate: Candidate) -> bool:
        if self.output is None or candidate.plainness == CERTAIN:
            return False
        return demand.flow_of(candidate).kw.mean <= demand.OWN_USE_SHARE * self.output.mean

    def _weigh_sensors(self) -> None:
        setting, config = self.setting, self.setting.config
        self.free = sensors.with_temperatures_placed(
            self.free, self.output, config, is_electrical=setting.is_electrical
        )
        for signal in sensors.SENSED:
            if signal != "heading_deg":
                self._take(signal, sensors.choose_sensor(signal, self.free, self.output, config))
        for signal, choice in list(
            sensors.by_values_alone(self.free, self.chosen, self.output, config)
        ):
            self._take(signal, choice)
        air = self.chosen.get("air_temperature_c")
        air_unit = None
        if air:
            judged = unit_by_range("air_temperature_c", air.candidate.values.known)
            air_unit = air.rule.unit or air.candidate.unit or judged
        extras = sensors.choose_extras(self.free, config, air_unit=air_unit)
        # A mast's logger has a temperature too, and stays a mast.
        is_asset = self.output is not None or setting.is_of_assets or len(extras) > len(self.chosen)
        if is_asset or not self.chosen:
            heading = sensors.choose_sensor("heading_deg", self.free, None, config)
            # Beside panels, an azimuth is the sun's or their own.
            if heading and (config.kind != "pv" or heading.candidate.plainness == CERTAIN):
                self._take("heading_deg", heading)
            self._take("setpoint_kw", sensors.choose_setpoint(self.free, self.output, config))
            for signal, choice in extras.items():
                self._take(signal, choice)
