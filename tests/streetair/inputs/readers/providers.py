"""Each provider's layout, with made-up values.

Unless it says otherwise, a table holds the hour that starts at 10:00 UTC on 5 July 2023, with 40 µg/m³ of NO2, 8 of
PM2.5, 16 of PM10 and 60 of O3. The day is in summer, and could be read as 7 May.
"""

import io
from datetime import datetime, timedelta
from decimal import Decimal

import pyarrow
from pyarrow import parquet

VALUES = {"no2": 40, "pm25": 8, "pm10": 16, "o3": 60}
NO2_PPB, O3_PPB = f"{40 / 1.9125:.5f}", f"{60 / 1.995:.5f}"


def lines(template, *names):
    """A row for each pollutant. ``names`` are what the provider calls the four."""
    return "".join(
        template.format(name, value) + "\n" for name, value in zip(names, VALUES.values(), strict=True)
    )


def spanish(headings, start, delimiter):
    def day(code, value):
        cells = [
            cell for hour in range(1, 25) for cell in ((f"{value:05}", "V") if hour == 13 else ("0", "N"))
        ]
        return delimiter.join([*start(code), "2023", "07", "05", *cells]) + "\n"

    hours = [f"{letter}{hour:02}" for hour in range(1, 25) for letter in "HV"]
    days = map(day, (7, 8, 9, 10, 14), (99, *VALUES.values()))
    return delimiter.join([*headings.split(), *hours]) + "\n" + "".join(days)


def eea_parquet(point="DE/SPO.DE_DEXX010_NO2_dataGroup2"):
    start = datetime.fromisoformat("2023-07-05T11:00")
    rows = [
        (code, start, 1, value, "hour", 1)
        for code, value in zip((8, 6001, 5, 7), VALUES.values(), strict=True)
    ]
    rows += [
        (8, start + timedelta(hours=1), 1, -5003, "hour", -1),
        (8, start + timedelta(hours=13), 24, 33, "day", 1),
    ]
    records = [
        {
            "Samplingpoint": point,
            "Pollutant": code,
            "Start": since,
            "End": since + timedelta(hours=hours),
            "Value": Decimal(value).quantize(Decimal("1e-18")),
            "Unit": "ug.m-3",
            "AggType": period,
            "Validity": validity,
            "DataCapture": None,
        }
        for code, since, hours, value, period, validity in rows
    ]
    buffer = io.BytesIO()
    parquet.write_table(pyarrow.Table.from_pylist(records), buffer, use_deprecated_int96_timestamps=True)
    return buffer.getvalue()


UK_TITLES = "Data supplied by UK-AIR on 1/8/2023\nAll Data GMT hour ending\nStatus: V=Verified S=Suspect\n"
UK_NAMES = [
    "Nitrogen oxides as nitrogen dioxide",
    "Nitrogen dioxide",
    "Volatile PM<sub>2.5</sub> (Hourly measured)",
    "PM<sub>2.5</sub> particulate matter (Hourly measured)",
    "PM10 particulate matter (Hourly measured)",
    "Ozone",
]
UK_VALUES = (99, 40, 3, 8, 16, 60)

# Each table, and the id of its station.
TABLES = {
    "EEA CSV": (
        "AirQualityStationEoICode,AirPollutant,AveragingTime,Concentration,"
        "UnitOfMeasurement,DatetimeBegin,DatetimeEnd,"
        "Validity\n"
        + lines(
            "XX0007A,{},hour,{},µg/m3,2023-07-05 11:00:00 +01:00,2023-07-05 12:00:00 +01:00,2",
            "NO2",
            "PM2.5",
            "PM10",
            "O3",
        )
        + "XX0007A,NO2,hour,0,µg/m3,2023-07-05 12:00:00 +01:00,2023-07-05 13:00:00 +01:00,-99\n",
        "XX0007A",
    ),
    "EEA download, as CSV": (
        "Samplingpoint,Pollutant,Start,End,Value,Unit,AggType,Validity\n"
        + lines(
            "MT/SPO-MT00009_00008_100,{},2023-07-05 11:00:00,2023-07-05 12:00:00,{},ug/m3,hour,4",
            8,
            6001,
            5,
            7,
        ),
        "MT00009",
    ),
    "UK-AIR, selector": (
        f"{UK_TITLES}Site Name,,Mill Lane\nDate,Time,{',Status,'.join(UK_NAMES)},Status\n"
        f"2023-07-05,11:00:00,{',V ugm-3 (FIDAS),'.join(map(str, UK_VALUES))},N ugm-3\n"
        f"2023-07-05,12:00:00,{'77,S ugm-3,' * 3}No data,,No data,,No data,\nEnd\n",
        "Mill Lane",
    ),
    "UK-AIR, a year": (
        f"{UK_TITLES},,Mill Lane\nDate,time,{',status,unit,'.join(UK_NAMES)},status,unit\n\n"
        f"05-07-2023,11:00,{',R,ugm-3,'.join(map(str, UK_VALUES))},P,ugm-3\n",
        "Mill Lane",
    ),
    "London Air": (
        "Site,Species,ReadingDateTime,Value,Units,Provisional or Ratified\nZZ4,NOX,"
        "05/07/2023 10:00,99,ug m-3 as NO2,R\n"
        + lines("ZZ4,{},05/07/2023 10:00,{},ug m-3,P", "NO2", "PM2.5", "PM10", "O3"),
        "ZZ4",
    ),
    "London Air API": (
        "MeasurementDateGMT,"
        + ",".join(
            f"Mill Lane: {name} (ug/m3)"
            for name in (
                "Oxides of Nitrogen",
                "Nitrogen Dioxide",
                "PM2.5 Particulate",
                "PM10 Particulate",
                "Ozone",
            )
        )
        + "\n2023-07-05 10:00,99,40,8,16,60\n",
        "Mill Lane",
    ),
    "openair": (
        '"site","code","date","nox","no2","pm2.5","v2.5","pm10","o3","ws"\n'
        '"Mill Lane","MIL",2023-07-05 10:00:00,99,40,8,3,16,60,NA\n',
        "MIL",
    ),
    "UBA export": (
        "Stationscode;Stationsname;Schadstoff;Art der Auswertung;Datum;Uhrzeit;Messwert;Einheit\n"
        + lines(
            "DEXX010;Mühlweg;{};Ein-Stunden-Mittelwert (1SMW);05.07.2023;'13:00';{};µg/m³",
            "Stickstoffdioxid (NO₂)",
            "Feinstaub (PM₂,₅)",
            "Feinstaub (PM₁₀)",
            "Ozon (O₃)",
        )
        + "Die Zeitangaben sind Ortszeit\n",
        "DEXX010",
    ),
    "Madrid's hourly table": (
        spanish(
            "PROVINCIA MUNICIPIO ESTACION MAGNITUD ANO MES DIA",
            lambda code: ["28", "79", "4", str(code)],
            ";",
        ),
        "28079004",
    ),
    "Barcelona's hourly table": (
        spanish(
            "CODI_PROVINCIA PROVINCIA CODI_MUNICIPI MUNICIPI ESTACIO CODI_CONTAMINANT ANY MES DIA",
            lambda code: ["8", "Barcelona", "19", "Barcelona", "43", str(code)],
            ",",
        ),
        "08019043",
    ),
    "EPA AQS": (
        "State Code,County Code,Site Num,Parameter Code,POC,Date Local,Time Local,"
        "Date GMT,Time GMT,Sample Measurement,"
        "Units of Measure\n"
        + "".join(
            f"6,37,12,{code},{monitor},2023-07-05,02:00,2023-07-05,10:00,{value},{unit}\n"
            for code, monitor, value, unit in (
                (42602, 1, NO2_PPB, "Parts per billion"),
                (88101, 1, 7, "Micrograms/cubic meter (LC)"),
                (88101, 2, 9, "Micrograms/cubic meter (LC)"),
                (81102, 1, 16, "Micrograms/cubic meter (25 C)"),
                (44201, 1, f"{60 / 1995:.8f}", "Parts per million"),
            )
        ),
        "06-037-0012",
    ),
    "AirNow HourlyAQObs": (
        "AQSID,Status,GMTOffset,ValidDate,ValidTime,OZONE_AQI,OZONE_Measured,PM25,"
        "PM25_Unit,OZONE,OZONE_Unit,NO2,NO2_Unit,"
        f"CO,CO_Unit,PM10,PM10_Unit\n060370012,Active,-8,07/05/2023,10:00,28,1,8,UG/M3,"
        f"{O3_PPB},PPB,{NO2_PPB},PPB,1,PPM,16,UG/M3\n",
        "060370012",
    ),
    "AirNow HourlyData": (
        "".join(
            f"07/05/23|10:00|060370012|Mill Lane|-8|{rest}|An agency\n"
            for rest in (
                f"NO2|PPB|{NO2_PPB}",
                "PM2.5|UG/M3|8",
                "PM10|UG/M3|16",
                f"OZONE|PPB|{O3_PPB}",
                "WS|M/S|3",
            )
        ),
        "060370012",
    ),
    "OpenAQ CSV, Explorer": (
        "location_id,location_name,parameter,value,unit,datetimeUtc,datetimeLocal\n"
        + lines("77,Mill Lane,{},{},µg/m³,2023-07-05T11:00:00Z,2023-07-05T05:00:00-06:00", *VALUES),
        "77",
    ),
    "OpenAQ CSV, archive": (
        "location_id,sensors_id,location,datetime,lat,lon,parameter,units,value\n"
        + lines("77,1,Mill Lane,2023-07-05T05:00:00-06:00,1,2,{},µg/m³,{}", *VALUES),
        "77",
    ),
    "NABEL": (
        "Station: Mühlweg\nStundenmittelwerte\nMEZ/CET\nQuelle: NABEL\n"
        "Datum/Zeit;O3 [ug/m3];NO2 [ug/m3];PM10 [ug/m3];PM2.5 [ug/m3];NOX [ug/m3 eq. NO2];TEMP [C]\n"
        "05.07.2023 12:00;60;40;16;8;99;21\n",
        "Mühlweg",
    ),
    "Luchtmeetnet file, long": (
        "# RIVM\ncomponent;meetlocatie_id;meetduur;eenheid;begindatumtijd;einddatumtijd;waarde\n"
        + lines(
            "{};NL99002;uur;µg/m³;2023-07-05T11:00:00+01:00;2023-07-05T12:00:00+01:00;{}",
            "NO2",
            "PM25",
            "PM10",
            "O3",
        ),
        "NL99002",
    ),
    "Luchtmeetnet file, wide": (
        "Bron;RIVM;;;Stationsnaam;Molenweg\nComponent;Bep.periode;Eenheid;Begindatumtijd;Einddatumtijd;NL99002\n"
        + lines("{};uur;µg/m³;20230705 11:00;20230705 12:00;{}", "NO2", "PM2.5", "PM10", "O3"),
        "NL99002",
    ),
}
LUCHTMEETNET_REPLY = {
    "data": [
        {
            "station_number": "NL99002",
            "value": value,
            "timestamp_measured": "2023-07-05T11:00:00+00:00",
            "formula": key.upper(),
        }
        for key, value in VALUES.items()
    ]
}
UBA_REPLY = {
    "request": {},
    "indices": {},
    "data": {"21": {"2023-07-05 11:00:00": [5, 2, 40, "2023-07-05 12:00:00", "1"]}},
}

# At 10:00 UTC it is 21.5 °C, with 5 m/s from 230°. An hour later it is calm.
WEATHER = {
    "DWD": "STATIONS_ID;MESS_DATUM;QN_8;TT;  FF;  DD;eor\n  44;1995070510;3;9;9;90;"
    "eor\n  44;2023070510;3;21.5;5;230;eor\n"
    "  44;2023070511;3;-999;0;0;eor\n",
    "NOAA ISD": 'STATION,DATE,REPORT_TYPE,WND,TMP\n1,2023-07-05T10:00:00,FM-12,"230,1,N,0050,1","+0450,3"\n'
    '1,2023-07-05T10:00:00,FM-15,"240,1,N,0060,1","+0215,1"\n1,2023-07-05T11:20:00,FM-15,"999,9,C,9999,9","+9999,9"\n',
    "openair": "code,date,ws,wd,air_temp\nX,2023-07-05 10:00:00,5,230,21.5\nX,2023-07-05 11:00:00,0,NA,NA\n",
    "Meteostat hourly export, bulk": "year,month,day,hour,temp,temp_source,wdir,wspd\n2023,7,5,10,21.5,isd,230,18\n"
    "2023,7,5,11,,,0,0\n",
    "Meteostat hourly export, older bulk": "2023-07-05,10,21.5,9,50,0,,230,18,,1010,,"
    "2\n2023-07-05,11,,,,,,0,0,,,,\n",
    "plain table": "hour,temp,ws,wd,ws_unit\n2023-07-05T10:00Z,21.5,18,230,km/h\n2023-07-05T11:00Z,,0,Calm,km/h\n",
}
