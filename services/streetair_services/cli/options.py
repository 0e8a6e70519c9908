"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streetair.core.pollutants import POLLUTANTS

CityPath = Annotated[Path, Argument(metavar="CITY", help="A city folder.", show_default=False)]
CityName = Annotated[
    str, Argument(metavar="CITY_NAME", help="The name in its city.toml.", show_default=False)
]
Train = Annotated[str | None, Option(metavar="A/B", help="Days to train on, like 2023-02-21/2023-02-27.")]
ModelName = Annotated[str | None, Option("--model", help="The model, if not the default one.")]
PaperFilter = Annotated[bool, Option("--paper-filter", help="Keep only the streets that showed traffic.")]
Kafka = Annotated[str | None, Option(metavar="HOST:PORT", help="Kafka's address (STREETAIR_KAFKA).")]
Redis = Annotated[str | None, Option(metavar="URL", help="Redis's address (STREETAIR_REDIS).")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write each map there, as 20230301T0800Z.json.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
PollutantKey = Annotated[str, Option("--pollutant", metavar="|".join(POLLUTANTS), help="The pollutant.")]
Pollutants = Annotated[
    list[str] | None,
    Option("--pollutant", metavar="|".join(POLLUTANTS), help="Only this pollutant, and not all. Repeat it."),
]
Weather = Annotated[
    str | None,
    Option(
        metavar="none|observed|noisy",
        help="The folder's later weather: ignored (the default), as it is, or with a forecast's errors.",
    ),
]
