"""OpenAQ v3 replies from a sensor's ``hours`` or ``measurements``."""

from typing import Any

from streetair.core.config import FileSettings
from streetair.core.pollutants import Pollutant
from streetair.core.readings import Readings
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.readers.assembly import Format, assemble
from streetair.inputs.readers.sheet import Sheet
from streetair.inputs.readers.times import read_times
from streetair.inputs.readers.units import read_quantity

CREDIT = "OpenAQ"


def read_reply(document: Any, name: str, settings: FileSettings, pollutant: Pollutant) -> Readings | None:
    if not isinstance(document, dict) or not {"meta", "results"} <= document.keys():
        return None
    results, instead = (
        document["results"],
        f"save the reply of /sensors/{{id}}/hours for an {pollutant.name} sensor",
    )
    if results and "sensors" in results[0]:
        raise InputError(f"an OpenAQ list of locations, which holds no readings; {instead}")
    if results and "parameter" not in results[0]:
        raise InputError(f"an OpenAQ 'latest' reply, which does not name its pollutant; {instead}")
    held = {str(result["parameter"]["name"]).lower() for result in results}
    if held and pollutant.key not in held:
        raise OtherPollutantError(
            f"it holds {', '.join(sorted(held))}, which is not {pollutant.name}; {instead}"
        )
    if not settings.station:
        raise InputError('an OpenAQ reply does not name its station; set station = "CODE" (--station)')
    records = [
        (
            r["period"]["datetimeFrom"]["utc"],
            r["period"]["datetimeTo"]["utc"],
            r["value"],
            r["parameter"]["units"],
        )
        for r in results
        if str(r["parameter"]["name"]).lower() == pollutant.key
    ]
    sheet = Sheet.of_records(name, settings, ["start", "end", "value", "unit"], records)
    ids = [settings.station] * len(records)
    times = read_times(sheet, sheet.cells(0), ids)
    if (read_times(sheet, sheet.cells(1), ids)[0] - times[0] > 3600).any():
        raise InputError(f"its periods are longer than an hour, and daily means are not hourly; {instead}")
    values = read_quantity(sheet, 2, pollutant.key, sheet.cells(3))
    return assemble(
        sheet,
        Format("OpenAQ v3", pollutant.key, "start", CREDIT),
        times,
        ids,
        [values],
        ", ".join(sorted(set(sheet.cells(3)))),
    )
