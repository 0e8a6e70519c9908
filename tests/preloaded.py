"""What the server of tests/forking.py does once, so that the processes forked from it need not."""

import gc
import importlib

from streetair.inputs.frames import classification
from streetair.inputs.frames.palettes import choose_palettes
from streetair.runtime import bus, pacing
from streetair_services import SERVICES

for name in (
    *("faust", "faust.transport.drivers.aiokafka", "pyproj", "streetair.inputs.geography.streets"),
    *(f"streetair_services.{name}" for name in (*SERVICES, "cli", "cli.local.session")),
):
    importlib.import_module(name)

classification._colours_of(choose_palettes(None))

# At its usual pace a city at rest takes a third of a core, and the tests run three cities on two cores.
pacing.PAUSE_S = bus.PAUSE_S = 0.1

gc.freeze()  # or each process would copy all of this memory at its first collection
