"""What differs from one pollutant to another, declared once. Everything else is given one of these."""

from dataclasses import dataclass
from typing import NamedTuple

from streetair.errors import InputError


class Band(NamedTuple):
    name: str
    up_to: float | None  # which belongs to this band
    colour: str


class Fairmode(NamedTuple):
    """FAIRMODE's parameters of the measurement uncertainty of an hourly value."""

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
    ug_per_ppb: float  # at 20 °C and 1013 hPa, the European reference state
    readable: tuple[float, float]  # beyond it, a value in a file is taken for a wrong unit
    plausible: tuple[float, float]  # beyond it, a reading is left out as a sensor's fault
    hourly_limit: float  # the EU's limit value
    bands: tuple[Band, ...]  # the European Air Quality Index, as revised in 2024
    fairmode: Fairmode


NO2 = Pollutant(
    key="no2",
    name="NO2",
    label="NO₂",
    unit="µg/m³",
    ug_per_ppb=1.9125,
    # Analysers drift a little below zero, and those readings are kept: dropping them would bias the mean.
    readable=(-20, 5000),
    plausible=(-10, 2000),
    hourly_limit=200,
    bands=(
        Band("Good", 10, "#50f0e6"),
        Band("Fair", 25, "#50ccaa"),
        Band("Moderate", 60, "#f0e641"),
        Band("Poor", 100, "#ff5050"),
        Band("Very poor", 150, "#960032"),
        Band("Extremely poor", None, "#7d2181"),
    ),
    fairmode=Fairmode(ur=0.24, rv=200.0, alpha=0.2, beta=2.0),
)
POLLUTANTS = {pollutant.key: pollutant for pollutant in (NO2,)}
DEFAULT_POLLUTANT = NO2


def pollutant_named(name: str) -> Pollutant:
    if (found := POLLUTANTS.get(name.lower())) is None:
        raise InputError(f"there is no pollutant {name!r}; choose from {', '.join(POLLUTANTS)}")
    return found
