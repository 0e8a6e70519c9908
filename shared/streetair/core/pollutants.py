"""What differs from one pollutant to another, declared once. Everything else is given one of these."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from streetair.errors import InputError

ALERT_PROBABILITY, ALERT_END_SHARE = 0.5, 0.9  # the defaults of the settings with those names


class Band(NamedTuple):
    name: str
    up_to: float | None  # which belongs to this band
    colour: str


class Fairmode(NamedTuple):
    """FAIRMODE's parameters of the measurement uncertainty."""

    ur: float  # the relative uncertainty at the reference value
    rv: float  # the reference value
    alpha: float  # the share of the uncertainty that does not grow with the value
    beta: float  # how many times the uncertainty a model may be off


class AlertRule(NamedTuple):
    threshold: float  # µg/m³
    averaging_h: int  # of the running mean that is held against it


class UsScale(NamedTuple):
    """How the US Air Quality Index of 2024 rates a pollutant."""

    ug_per_unit: float  # its table is in ppb at 25 °C for gases, and in µg/m³ for particles
    decimals: int  # to which a concentration is cut
    edges: tuple[float, ...]  # the highest concentrations of AQI 50, 100, 150, 200, 300 and 500
    nowcast_h: int = 1  # the hours that NowCast averages
    least_weight: float = 0.0  # of each hour, as a share of the next one's


@dataclass(frozen=True, eq=False)
class Pollutant:
    key: str  # its folder, its column, and its kind in metrics
    name: str  # in messages, and in providers' files
    label: str  # in figures
    unit: str
    # In files: in lower case, with no accents, and with _ between words and digits' parts.
    spellings: tuple[str, ...]
    ug_per_ppb: float | None  # at 20 °C and 1013 hPa, the European reference state; None for particles
    readable: tuple[float, float]  # beyond it, a value in a file is taken for a wrong unit
    plausible: tuple[float, float]  # beyond it, a reading is left out as a sensor's fault
    alert: AlertRule  # unless the city has its own
    bands: tuple[Band, ...]  # the European Air Quality Index, as revised in 2024
    us_scale: UsScale
    fairmode: Fairmode
    model: str  # the default one
    street_share: float = 1.0  # how much traffic raises it, against NO2, each as a share of its own level
    has_local_episodes: bool = False  # whether one station alone may truly read far above the others
    screening_tolerance: float = (
        1.0  # how much further than NO2 a station may stray from what the others imply
    )
    runs_out: bool = False  # whether it may truly stay near zero for hours
    depleted_by: str | None = None  # the key of a pollutant that is high wherever this one is low
    part_of: str | None = None  # the key of a pollutant that includes this one, and so is never lower

    def in_names(self, pattern: str) -> str:
        """Its part of the name of a topic, a key or a file. NO2's names came first, and have none."""
        return "" if self is NO2 else pattern.format(self.key)

    @property
    def companion(self) -> "Pollutant | None":
        """The other pollutant whose readings its model takes."""
        return POLLUTANTS.get(self.depleted_by or self.part_of or "")


_BANDS = {
    "Good": "#50f0e6",
    "Fair": "#50ccaa",
    "Moderate": "#f0e641",
    "Poor": "#ff5050",
    "Very poor": "#960032",
    "Extremely poor": "#7d2181",
}


def _bands(*edges: float) -> tuple[Band, ...]:
    return tuple(Band(name, edge, _BANDS[name]) for name, edge in zip(_BANDS, (*edges, None), strict=True))


NO2 = Pollutant(
    key="no2",
    name="NO2",
    label="NO₂",
    unit="µg/m³",
    spellings=(
        "no2",
        "nitrogen_dioxide",
        "dioxyde_d_azote",
        "stickstoffdioxid",
        "stikstofdioxide",
        "dioxido_de_nitrogeno",
        "biossido_di_azoto",
    ),
    ug_per_ppb=1.9125,
    # Analysers drift a little below zero, and those readings are kept: dropping them would bias the mean.
    readable=(-20, 5000),
    plausible=(-10, 2000),
    alert=AlertRule(200, 1),  # the EU's hourly limit value
    bands=_bands(10, 25, 60, 100, 150),
    us_scale=UsScale(1.880, 0, (53, 100, 360, 649, 1249, 2049)),
    fairmode=Fairmode(ur=0.24, rv=200.0, alpha=0.2, beta=2.0),
    model="fusion",
)
PM25 = Pollutant(
    key="pm25",
    name="PM2.5",
    label="PM2.5",
    unit="µg/m³",
    spellings=("pm25", "pm2_5", "pm_2_5", "pm_25", "particulate_matter_2_5"),
    ug_per_ppb=None,
    readable=(-30, 10_000),
    plausible=(-15, 3000),
    alert=AlertRule(50, 24),  # the alert threshold of the EU's directive of 2024, as for PM10
    bands=_bands(5, 15, 50, 90, 140),
    us_scale=UsScale(1, 1, (9.0, 35.4, 55.4, 125.4, 225.4, 325.4), nowcast_h=12, least_weight=0.5),
    fairmode=Fairmode(ur=0.36, rv=25.0, alpha=0.5, beta=2.0),  # of daily means
    model="particles",
    street_share=0.2,
    has_local_episodes=True,
    part_of="pm10",
)
PM10 = Pollutant(
    key="pm10",
    name="PM10",
    label="PM10",
    unit="µg/m³",
    spellings=("pm10", "pm_10", "particulate_matter_10"),
    ug_per_ppb=None,
    readable=(-30, 10_000),  # a dust storm reaches thousands
    plausible=(-15, 10_000),
    alert=AlertRule(90, 24),
    bands=_bands(15, 45, 120, 195, 270),
    us_scale=UsScale(1, 0, (54, 154, 254, 354, 424, 604), nowcast_h=12, least_weight=0.5),
    fairmode=Fairmode(ur=0.28, rv=50.0, alpha=0.25, beta=2.0),  # of daily means
    model="particles",
    street_share=0.4,
    has_local_episodes=True,
)
O3 = Pollutant(
    key="o3",
    name="O3",
    label="O₃",
    unit="µg/m³",
    spellings=("o3", "ozone", "ozon", "ozono"),
    ug_per_ppb=1.995,
    readable=(-20, 2000),
    plausible=(-10, 1000),
    alert=AlertRule(180, 1),  # the EU's threshold for informing the public
    bands=_bands(60, 100, 120, 160, 180),
    # The table for eight hours ends at AQI 300. The last edge is that of the table for one hour.
    us_scale=UsScale(1.962, 0, (54, 70, 85, 105, 200, 604), nowcast_h=8),
    fairmode=Fairmode(ur=0.18, rv=120.0, alpha=0.79, beta=2.0),  # of each day's highest 8 hours
    model="ozone",
    screening_tolerance=2.0,
    runs_out=True,
    depleted_by="no2",
)
POLLUTANTS = {pollutant.key: pollutant for pollutant in (NO2, PM25, PM10, O3)}
DEFAULT_POLLUTANT = NO2


def pollutant_named(name: str) -> Pollutant:
    if (found := POLLUTANTS.get(name.lower().replace(".", ""))) is None:
        raise InputError(f"there is no pollutant {name!r}; choose from {', '.join(POLLUTANTS)}")
    return found


def pollutants_named(names: Iterable[str] | None) -> tuple[Pollutant, ...]:
    """In their usual order, each once. With no names, all."""
    named = {pollutant_named(name) for name in names or POLLUTANTS}
    return tuple(pollutant for pollutant in POLLUTANTS.values() if pollutant in named)
