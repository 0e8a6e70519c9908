"""The ``STREETAIR_*`` variables. docs/settings.md is written from these descriptions."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from streetair.core.config import CityConfig
from streetair.core.hours import DayRange
from streetair.core.pollutants import ALERT_END_SHARE, ALERT_PROBABILITY, NO2
from streetair.errors import InputError

PREFIX = "STREETAIR_"


def _setting(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    city: Path | None = _setting(None, "The city folder, or a folder whose subfolders are cities")
    deployment: str = _setting(
        "cities",
        "Names the consumer groups of a folder of cities. Two such folders on one broker need different names",
        pattern=r"^[A-Za-z0-9_-]{1,63}$",
    )
    train: str | None = _setting(
        None, "The days to train on first: `A/B`, or `paris=A/B,lyon=C/D`. Default: `train` in city.toml"
    )
    replay: str | None = _setting(
        None, "The days to replay. Default: `replay` in city.toml; with neither, live"
    )
    pace_s: float = _setting(0, "A pause after each replayed hour", ge=0)

    kafka: str = _setting("127.0.0.1:9092", "Bootstrap servers, separated by commas")
    kafka_security: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = _setting(
        "PLAINTEXT", "`PLAINTEXT`, `SSL`, `SASL_PLAINTEXT` or `SASL_SSL`"
    )
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = _setting(
        "PLAIN", "`PLAIN`, `SCRAM-SHA-256` or `SCRAM-SHA-512`"
    )
    kafka_username: str | None = _setting(None, "For SASL")
    kafka_password: SecretStr | None = _setting(None, "For SASL")
    kafka_ca_file: Path | None = _setting(None, "The certificates to trust, if not the system's")
    kafka_cert_file: Path | None = _setting(None, "A client certificate")
    kafka_key_file: Path | None = _setting(None, "Its key, if in a file of its own")
    kafka_replication: int = _setting(-1, "Replicas of each new topic; -1 leaves it to the cluster", ge=-1)
    redis: SecretStr = _setting(SecretStr("redis://127.0.0.1:6379/0"), "A `redis://` or `rediss://` address")
    redis_password: SecretStr | None = _setting(None, "Unless the address holds it")
    redis_prefix: str = _setting("streetair", "What every key starts with")

    deadline_s: float | None = _setting(
        None, "How long after its end an incomplete hour goes out. Default: by each source's own lag", ge=0
    )
    grace_s: float = _setting(60, "How long an overdue hour still waits after its last input", ge=0)
    poll_s: float = _setting(300, "How often live sources are read", gt=0)
    window_h: int = _setting(24, "How far back live readings and weather are read again", ge=1, le=2160)
    openaq_key: SecretStr | None = _setting(None, "The key for OpenAQ")
    open_meteo_key: SecretStr | None = _setting(None, "The key for Open-Meteo's paid service")
    capture_key: SecretStr | None = _setting(None, "Fills `{key}` in the capture address")
    browser_sandbox: bool = _setting(
        True, "Chromium's sandbox, which Docker's default profile does not allow"
    )

    model: str = _setting("default", "The model to train")
    paper_filter: bool = _setting(False, "Map only the largest component of the streets that showed traffic")
    train_every_s: float = _setting(86_400, "The time between scheduled trainings", gt=0)
    train_days: int = _setting(90, "How many of the latest days a scheduled training uses", ge=1, le=3660)
    model_wait_s: float = _setting(600, "How long maps are held back for a model that is on its way", ge=0)

    alert_threshold: float = _setting(
        NO2.alert.threshold, "For NO2, in µg/m³, unless city.toml has one under `[alerts.no2]`", gt=0
    )
    alert_probability: float = _setting(
        ALERT_PROBABILITY, "The chance of exceeding it that starts an alert", gt=0, lt=1
    )
    alert_end_share: float = _setting(
        ALERT_END_SHARE, "An alert ends below this share of the threshold", gt=0, le=1
    )
    http_host: str = _setting("127.0.0.1", "Where the web map, metrics and health are served")
    http_port: int = _setting(8000, "The publisher's port for the web map and the API", ge=0, le=65535)
    basemap: str | None = _setting(None, "An XYZ address of a base map to offer on the web map")
    basemap_credit: str = _setting("", "Whom to credit for it")
    state: Path | None = _setting(None, "A folder for the publisher's map history. Default: the user's cache")

    metrics_port: int = _setting(9100, "The port of `/metrics` and `/health`", ge=0, le=65535)
    stall_s: float = _setting(600, "`/health` fails when the work loop has not turned for this long", gt=0)
    dead_letter_limit: int = _setting(100, "A service stops at more dead letters than this in an hour", ge=0)
    log_level: Literal["debug", "info", "warning", "error"] = _setting("info", "From `debug` to `error`")

    @classmethod
    def load(cls, **overrides: Any) -> Self:
        """From the environment, and from whichever overrides are not None."""
        try:
            return cls(**{name: value for name, value in overrides.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            name = f"{PREFIX}{first['loc'][0]}".upper()
            raise InputError(f"{name}: {first['msg'].lower()}; docs/settings.md lists the settings") from None

    def days_of(self, config: CityConfig) -> tuple[DayRange | None, DayRange | None]:
        """That city's days of training, and of replay."""
        train = self.train
        if train and "=" in train:
            parts = (part.partition("=") for part in train.split(","))
            train = next((days for name, _, days in parts if name.strip() == config.name), None)
        train, replay = train or config.train, self.replay or config.replay
        return DayRange.parse(train) if train else None, DayRange.parse(replay) if replay else None

    def secret(self, name: str | None) -> str | None:
        value = getattr(self, name) if name else None
        return value.get_secret_value().strip() if value else None

    def as_environment(self) -> dict[str, str]:
        """What gives another process these settings."""
        values = self.model_dump(exclude_none=True)
        return {
            f"{PREFIX}{name}".upper(): value.get_secret_value()
            if isinstance(value, SecretStr)
            else str(value)
            for name, value in values.items()
        }
