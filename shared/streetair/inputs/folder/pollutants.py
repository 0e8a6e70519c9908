"""Which pollutants a city has, and which of them a file in ``readings/`` holds."""

import contextlib
from pathlib import Path

from streetair.core.config import CityConfig
from streetair.core.pollutants import DEFAULT_POLLUTANT, POLLUTANTS, Pollutant, pollutants_named
from streetair.errors import InputError
from streetair.inputs.folder.cache import Warnings, cached
from streetair.inputs.folder.listing import files_under

MIXED = "readings"  # the folder for files that hold several pollutants
_UNNAMED = "it does not say which pollutant its values are of; move it to that one's folder, such as no2/"


def pollutants_of(folder: Path, config: CityConfig) -> tuple[Pollutant, ...]:
    """Those that city.toml names; or else those that have a folder, or readings in a mixed file."""
    if config.pollutants:
        return pollutants_named(config.pollutants)
    keys = {key for key in POLLUTANTS if (folder / key).is_dir()}
    keys.update(key for path in files_under(folder / MIXED) for key in pollutants_in(path, folder, config)[0])
    if not keys or config.sources:
        keys.add(DEFAULT_POLLUTANT.key)
    return pollutants_named(keys)


def pollutants_in(path: Path, folder: Path, config: CityConfig) -> tuple[tuple[str, ...], Warnings]:
    """Their keys; or none, and the reason, for a file that would pass for whichever pollutant is asked of it."""

    def find() -> tuple[tuple[str, ...], Warnings]:
        from streetair.inputs.readers import read_file  # which most services do without

        settings, contents = config.settings_for(path.relative_to(folder).as_posix()), {}
        for key in POLLUTANTS:
            with contextlib.suppress(
                InputError
            ):  # a fault is reported when the file is read for its readings
                if len((table := read_file(path, settings, key)).hours):
                    contents[key] = hash((table.hours.tobytes(), table.ids.tobytes(), table.values.tobytes()))
        # One small file may give two sizes of particles the same values, but hardly three pollutants.
        is_unnamed = len(contents) - len(set(contents.values())) > 1
        return ((), (_UNNAMED,)) if is_unnamed else (tuple(contents), ())

    try:
        return cached(tuple, [folder / "city.toml", path], find)
    except OSError:  # reading it will say why
        return (), ()
