"""What the words of a heading or a cell say: which substance, and whether its value, its unit or its validity."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from streetair.core.pollutants import POLLUTANTS
from streetair.inputs.readers.sheet import plain, split_heading

Aspect = Literal["value", "unit", "validity", "summary"]  # a summary is an index, or not a mean of one hour


def _any_of(words: str) -> re.Pattern[str]:
    """Matches whole words of a text in plain form. There ``_`` parts the words, so ``\\w`` must not match it."""
    choices = "|".join(words.split()).replace(r"\w", r"[^\W_]")
    return re.compile(rf"(?<![^_])(?:{choices})(?![^_])")


# In this order, since "NOX as NO2" and "nitrate in PM10" name a pollutant and are not that pollutant.
_SUBSTANCES = {
    "NOX": _any_of("nox nitrogen_oxides oxides_of_nitrogen oxydes_d_azote stickoxide oxidos_de_nitrogeno"),
    "part of PM": _any_of(r"(non_)?volatile (in|im|dans)_(pm_?\d+|feinstaub) pm_?10_2_?5 coarse"),
    **{p.name: _any_of(" ".join(p.spellings)) for p in POLLUTANTS.values()},
    "NO": _any_of("no nitric_oxide nitrogen_monoxide"),
    "CO": _any_of("co carbon_monoxide"),
    "SO2": _any_of("so2 sul(f|ph)ur_dioxide schwefeldioxid"),
    **{name.upper(): _any_of(name) for name in ("co2", "bc", "c6h6", "benzene", "pm1", "nh3", "voc", "tsp")},
}
_UNIT = _any_of(r"(u|micro|mc|m|n)g(rams?|rammes?)?_?(per_)?m_?3 pp[bm]v? parts_per_[bm]illion")
_FILLERS = _any_of(
    "conc concentrations? values? air aerosol hourly (one|1)_?(h|hr|hour) mean average avg in measured "
    "particulates? matter feinstaub ein_stunden_mittelwert local_conditions total_0_10um_stp um"
)
_ASPECTS: dict[Aspect, re.Pattern[str]] = {
    "unit": _any_of("units? uom unite einheit unidad(es)? unita eenheid unitofmeasurement"),
    "validity": _any_of(
        r"(in)?valid\w* flags? flagged outlier qc qa qaqc quality qualite kwaliteit status estado stato "
        r"qualifier gultig\w* gueltig\w*"
    ),
    "summary": _any_of(
        r"aqi\w* index indice \w*index day daily dag journ\w* tages\w* diari\w+ month\w* mensuel\w* year\w* "
        r"annu\w+ week\w* max\w* min(imum)? floating running rolling moving gleitend\w* glissante? "
        r"(8|24)_?(h|hr|hours?) (eight|acht)"
    ),
}

_MINUTES = _any_of("(1|5|10|15|20|30|60)_?min(s|utes?)?")  # "15 min" is a period, and not a minimum
# Beside "unit" or "flag", these words still leave the heading about the row's own value.
_GENERAL = _any_of(
    "is of de data values? measure(ment)?s? readings? results? samples? obs(ervation)? conc(entration)? "
    "codes? name indicator control check sensor instrument analy[sz]er monitor"
)
_CAMEL_CASE = re.compile(r"(?<=[a-z\d])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z]{2})")


class Meaning(NamedTuple):
    substance: str | None  # a pollutant's name, or another's that is not read
    aspect: Aspect
    unit: str
    fillers: int  # how many words such as "mean" stand beside the substance
    rest: str  # the words that are not understood


@lru_cache(4096)
def meaning(text: str) -> Meaning:
    """``Nitrogen dioxide (NO₂) One hour average in µg/m³`` is NO2's value, and ``NO2_Unit`` is its unit."""
    words = _words(text)
    substance = next((name for name, pattern in _SUBSTANCES.items() if pattern.search(words)), None)
    words = _MINUTES.sub("", _SUBSTANCES[substance].sub("", words) if substance else words)
    aspect: Aspect = next((name for name, pattern in _ASPECTS.items() if pattern.search(words)), "value")
    unit = found[0].replace("_", "/") if (found := _UNIT.search(words)) else ""
    if _UNIT.fullmatch(plain(written := split_heading(text)[1]).replace("μ", "u")):
        unit = written
    words, fillers = _FILLERS.subn("", _UNIT.sub("", words))
    rest = plain(words)
    if substance in ("NO", "CO") and aspect == "value" and (rest or text.rstrip(".") == "No"):
        substance = None  # these are also ordinary abbreviations, as in "Station No"
    return Meaning(substance, aspect, unit, fillers, rest)


def subject(heading: str) -> str:
    """What a unit, a flag or a summary is about: ``battery`` in ``battery_status``, nothing in ``qc_flag``."""
    words = _words(re.sub(r"[(\[].*", "", heading[:200]))
    for pattern in (*_ASPECTS.values(), _GENERAL):
        words = pattern.sub("", words)
    return plain(words)


def without_unit(heading: str) -> str:
    """``North_ppb`` and ``North (ppb)`` give ``North``."""
    for gap in re.finditer(r"[ _(（\[]+", heading[:200]):
        if _UNIT.fullmatch(_words(heading[gap.end() :])):
            return heading[: gap.start()]
    return heading


def _words(text: str) -> str:
    return plain(_CAMEL_CASE.sub("_", re.sub(r"</?su[bp]>|Â(?=[µ³])", "", text[:200]))).replace("μ", "u")
