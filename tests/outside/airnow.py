"""AirNow's hourly files and its list of sites."""

import re
from typing import NamedTuple

from tests.outside.serving import tagged

HEADINGS = (
    "AQSID,SiteName,Status,EPARegion,Latitude,Longitude,Elevation,GMTOffset,CountryCode,StateName,ValidDate,"
    "ValidTime,DataSource,ReportingArea_PipeDelimited,OZONE_AQI,PM10_AQI,PM25_AQI,NO2_AQI,OZONE_Measured,"
    "PM10_Measured,PM25_Measured,NO2_Measured,PM25,PM25_Unit,OZONE,OZONE_Unit,NO2,NO2_Unit,CO,CO_Unit,SO2,"
    "SO2_Unit,PM10,PM10_Unit"
)
AGENCY = "Lakeside Air Agency"


class Site(NamedTuple):
    id: str
    lon: float
    lat: float
    parameter: str = "NO2"
    status: str = "Active"


class AirNow:
    """``ppb`` is by hour and site. An hour with none has no file."""

    def __init__(self):
        self.sites, self.ppb, self.downloads, self.missing = [], {}, [], 404

    def __call__(self, asked):
        if asked.path == "/today/Monitoring_Site_Locations_V2.dat":
            return self.site_list()
        match = re.fullmatch(r"/(\d{4})/(\1\d{4})/HourlyAQObs_(\2\d\d)\.dat", asked.path)
        hour = match and next((hour for hour, _ in list(self.ppb) if f"{hour:%Y%m%d%H}" == match[3]), None)
        return tagged(asked, self.hourly(hour), self.downloads) if hour else (self.missing, "<Error/>")

    def site_list(self):
        rows = [
            f'{s.id}|840{s.id}|{s.parameter}|"Cañon {s.id}|{s.status}|{AGENCY}|{s.lat}|{s.lon}'
            for s in self.sites
        ]
        headings = "AQSID|FullAQSID|Parameter|SiteName|Status|AgencyName|Latitude|Longitude"
        return "\r\n".join([headings, *rows]).encode("latin-1")

    def hourly(self, hour):
        rows = [headings := HEADINGS.split(",")]
        for site in self.sites:
            value = self.ppb.get((hour, site.id))
            cells = {
                "AQSID": site.id,
                "SiteName": "Cañon",
                "Status": site.status,
                "DataSource": AGENCY,
                "Latitude": site.lat,
                "Longitude": site.lon,
                "GMTOffset": -6,
                "PM25": 7,
                "PM25_Unit": "UG/M3",
                "ValidDate": f"{hour:%m/%d/%Y}",
                "ValidTime": f"{hour:%H:%M}",
                "NO2_Measured": int(site.parameter == "NO2"),
                **({} if value is None else {"NO2": value, "NO2_Unit": "PPB"}),
            }
            rows.append([cells.get(heading, "") for heading in headings])
        return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode("latin-1")
