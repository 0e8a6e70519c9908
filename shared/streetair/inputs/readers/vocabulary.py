"""What the words of a heading or a cell say: which substance, and whether its value, its unit or its validity."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from streetair.core.pollutants import POLLUTANTS
from streetair.inputs.readers.sheet import plain, split_heading

Aspect = Literal["value", "unit", "validity", "summary"]  # a summary is an index, or not a mean of one hour


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^_])(?:{'|'.join(words.split())})(?![^_])")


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
    "validity": _any_of(r"(in)?valid\w* flags? qc qa quality qualite status qualifier gultig\w* gueltig\w*"),
    "summary": _any_of(
        r"aqi\w* index indice \w*index day daily dag journ\w* tages\w* diari\w+ month\w* mensuel\w* year\w* "
        r"annu\w+ week\w* max\w* min(imum)? floating running rolling moving gleitend\w* glissante? "
        r"(8|24)_?(h|hr|hours?) (eight|acht)"
    ),
}


class Meaning(NamedTuple):
    substance: str | None  # a pollutant's name, or another's that is not read
    aspect: Aspect
    unit: str
    fillers: int  # how many words such as "mean" stand beside the substance
    rest: str  # the words that are not understood


@lru_cache(4096)
def meaning(text: str) -> Meaning:
    """``Nitrogen dioxide (NO₂) One hour average in µg/m³`` is NO2's value, and ``NO2_Unit`` is its unit."""
    words = plain(re.sub(r"</?su[bp]>", "", text[:200])).replace("μ", "u")
    substance = next((name for name, pattern in _SUBSTANCES.items() if pattern.search(words)), None)
    aspect: Aspect = next((name for name, pattern in _ASPECTS.items() if pattern.search(words)), "value")
    unit = found[0].replace("_", "/") if (found := _UNIT.search(words)) else ""
    if _UNIT.fullmatch(plain(written := split_heading(text)[1]).replace("μ", "u")):
        unit = written
    words, fillers = _FILLERS.subn(
        "", _UNIT.sub("", _SUBSTANCES[substance].sub("", words) if substance else words)
    )
    rest = plain(words)
    if substance in ("NO", "CO") and aspect == "value" and (rest or text.rstrip(".") == "No"):
        substance = None  # these are also ordinary abbreviations, as in "Station No"
    return Meaning(substance, aspect, unit, fillers, rest)
