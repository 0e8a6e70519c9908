"""Reads and writes ``city.toml``."""

import tomllib
from pathlib import Path

import msgspec
import tomli_w

from streetair.core.config import CityConfig
from streetair.errors import InputError


def config_text(config: CityConfig) -> str:
    return tomli_w.dumps(msgspec.to_builtins(config))


def read_config(folder: Path) -> CityConfig:
    path = folder / "city.toml"
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; give a city folder, which holds city.toml")
    if not any(folder.iterdir()):  # Docker makes an empty folder for a path that does not exist
        raise InputError(
            f"{folder}: the folder is empty, and has no city.toml; under docker compose, check the spelling of CITY"
        )
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return msgspec.convert(tomllib.loads(text), CityConfig)
    except FileNotFoundError:
        raise InputError(f'{path}: missing; create it with name = "…" and timezone = "…"') from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8; save the file as UTF-8") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or tables are nested too deeply; remove the extra brackets"
        ) from None
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise InputError(f"{path}: {error}; docs/city-folder.md lists the settings") from None
