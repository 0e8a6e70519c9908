"""France's national files: LCSQA's real-time E2 files and Geod'air's exports."""

from streetair.inputs.readers.layout import Layout, with_headings
from streetair.inputs.readers.sheet import Sheet

CREDIT = "LCSQA (Licence Ouverte 2.0)"

# The mainland reports in UTC and the overseas regions in local time. A zone's code starts with its region.
_OVERSEAS_OFFSETS = {"FR01": "-04:00", "FR02": "-04:00", "FR03": "-03:00", "FR04": "+04:00", "FR06": "+03:00"}


def _add_overseas_offsets(sheet: Sheet) -> None:
    offsets = sheet.cells(sheet.find("code_zas")).rewritten(
        lambda zone: _OVERSEAS_OFFSETS.get(zone[:4].upper(), "")
    )
    sheet.put("date_de_debut", sheet.cells(sheet.need("date_de_debut")).joined(offsets, str.__add__))


E2 = Layout(
    name="LCSQA E2",
    credit=CREDIT,
    recognise=with_headings("date_de_debut polluant"),
    prepare=_add_overseas_offsets,
    columns={
        "start": "date_de_debut",
        "station": "code_site",
        "pollutant": "polluant",
        "value": "valeur",
        "unit": "unite_de_mesure",
        "validity": "validite",
        "period": "type_de_valeur",
    },
    timezone="UTC",
    is_clock_certain=True,
    invalid=("-1", "-99"),
)
