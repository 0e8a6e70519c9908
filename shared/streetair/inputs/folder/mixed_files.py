"""Which pollutants a file in ``readings/`` holds."""

import contextlib
from pathlib import Path

from streetair.core.config import FileSettings
from streetair.core.pollutants import POLLUTANTS
from streetair.errors import InputError
from streetair.inputs.readers import read_file

_UNNAMED = "it does not say which pollutant its values are of; move it to that one's folder, such as no2/"


def pollutants_in(path: Path, settings: FileSettings) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Their keys; or none, and the reason, for a file that would pass for whichever pollutant is asked of it."""
    contents = {}
    for key in POLLUTANTS:
        with contextlib.suppress(InputError):  # a fault is reported when the file is read for its readings
            if len((table := read_file(path, settings, key)).hours):
                contents[key] = hash((table.hours.tobytes(), table.ids.tobytes(), table.values.tobytes()))
    # One small file may give two sizes of particles the same values, but hardly three pollutants.
    return ((), (_UNNAMED,)) if len(contents) - len(set(contents.values())) > 1 else (tuple(contents), ())
