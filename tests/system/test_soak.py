from datetime import date

import psutil

from streetair.core.hours import DayRange
from streetair.simulation.folder import simulate
from streetair_services import SERVICES


def test_a_long_replay_leaves_memory_keys_and_files_flat(run, tmp_path):
    simulate(tmp_path / "town", date(2025, 3, 29), name="town", train_days=1, replay_days=20, rings=9)
    city, readings = run(tmp_path / "town"), []
    city.start()

    def read():
        each = {name: psutil.Process(city.services[name].process.pid) for name in SERVICES}
        return {name: (p.memory_info().rss >> 20, p.num_fds(), p.num_threads()) for name, p in each.items()}

    for days in (7, 20):
        for count in range(48, 24 * days, 48):  # in steps, since patience is for each wait
            city.until_maps(count)
        city.until_maps(24 * days)
        readings.append(read())
    for name in set(SERVICES) - {"forecaster"}:  # whose work begins only at the end of a replay
        (memory, files, threads), (later_memory, later_files, later_threads) = (
            reading[name] for reading in readings
        )
        assert later_memory - memory < 20, name  # MiB
        assert later_files - files <= 4 and later_threads - threads <= 2, name
    city.until_whole(DayRange(date(2025, 3, 10), date(2025, 3, 29)))
    # At rest there is a fixed set of keys: none for any hour or frame.
    city.until(lambda: city.store.redis.dbsize() <= 17, "Redis to be left with its fixed keys")
    assert len(city.received) == 480 and city.told == []
