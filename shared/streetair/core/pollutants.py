"""What differs from one pollutant to another, declared once. Everything else is given one of these."""

from dataclasses import dataclass
from typing import NamedTuple

from streetair.errors import InputError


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


@dataclass(frozen=True)
class Pollutant:
    key: str  # its folder, its column, and its kind in metrics
    name: str  # in messages, and in providers' files
    label: str  # in figures
    unit: str
    spellings: tuple[
        str, ...
    ]  # in files: in lower case, with no accents, and with _ between words and digits' parts
    ug_per_ppb: float | None  # at 20 °C and 1013 hPa, the European reference state; None for particles
    readable: tuple[float, float]  # beyond it, a value in a file is taken for a wrong unit
    plausible: tuple[float, float]  # beyond it, a reading is left out as a sensor's fault
    hourly_limit: float | None  # the EU's limit value, or its threshold for informing the public
    bands: tuple[Band, ...]  # the European Air Quality Index, as revised in 2024
    fairmode: Fairmode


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
    hourly_limit=200,
    bands=_bands(10, 25, 60, 100, 150),
    fairmode=Fairmode(ur=0.24, rv=200.0, alpha=0.2, beta=2.0),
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
    hourly_limit=None,
    bands=_bands(5, 15, 50, 90, 140),
    fairmode=Fairmode(ur=0.36, rv=25.0, alpha=0.5, beta=2.0),  # of daily means
)
PM10 = Pollutant(
    key="pm10",
    name="PM10",
    label="PM10",
    unit="µg/m³",
    spellings=("pm10", "pm_10", "particulate_matter_10"),
    ug_per_ppb=None,
    readable=(-30, 20_000),  # a dust storm reaches thousands
    plausible=(-15, 10_000),
    hourly_limit=None,
    bands=_bands(15, 45, 120, 195, 270),
    fairmode=Fairmode(ur=0.28, rv=50.0, alpha=0.25, beta=2.0),  # of daily means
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
    hourly_limit=180,
    bands=_bands(60, 100, 120, 160, 180),
    fairmode=Fairmode(ur=0.18, rv=120.0, alpha=0.79, beta=2.0),  # of each day's highest 8 hours
)
POLLUTANTS = {pollutant.key: pollutant for pollutant in (NO2, PM25, PM10, O3)}  # all are read; NO2 is mapped
DEFAULT_POLLUTANT = NO2


def pollutant_named(name: str) -> Pollutant:
    if (found := POLLUTANTS.get(name.lower().replace(".", ""))) is None:
        raise InputError(f"there is no pollutant {name!r}; choose from {', '.join(POLLUTANTS)}")
    return found
