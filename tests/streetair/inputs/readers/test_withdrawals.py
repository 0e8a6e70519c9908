import numpy as np
import pytest

from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.folder.replay import Replay
from tests.streetair.inputs.folder import towns

DAYS = DayRange.parse("2025-06-01/2025-06-02")
READINGS = "hour,station,no2\n" + "".join(
    f"{hour.isoformat()},{s},20\n" for hour in DAYS.hours() for s in "AB"
)


def history(path, withdrawn, warn=print):
    folder = towns.folder(path, {"no2/a.csv": READINGS, "withdrawn.csv": withdrawn})
    return Replay(CityFolder(folder, warn)).observations(DAYS)


def test_hours_and_days_are_withdrawn_with_both_ends_included(tmp_path):
    rows = "station;from;to;why\nfr01;2025-06-01T05:00+02:00;2025-06-01T04:00Z;serviced\n"
    rows += ";;;\nB;2025-06-02;2025-06-02;\n"
    a, b = np.isnan(history(tmp_path, rows).measured).T
    assert (np.flatnonzero(a).tolist(), np.flatnonzero(b).tolist()) == ([3, 4], list(range(24, 48)))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,01/06/2025,2025-06-01", "line 2: '01/06/2025' is not an hour"),
        ("A,2025-06-01,", "line 2: '' is not an hour"),
        ("A,2025-06-02,2025-06-01", "line 2: it ends before it starts"),
    ],
)
def test_a_bad_row_refuses_the_file(tmp_path, row, words):
    with pytest.raises(InputError, match=f"withdrawn.csv: {words}"):
        history(tmp_path, f"station,from,to\n{row}\n")


def test_the_row_of_a_station_that_has_been_removed_cancels_no_other(tmp_path):
    told, rows = [], "station,from,to\nC,2025-06-01,2025-06-01\nB,2025-06-01,2025-06-02\n"
    assert np.isnan(history(tmp_path, rows, told.append).measured).sum(axis=0).tolist() == [0, 48]
    assert "withdrawn.csv: line 2: stations.csv has no station 'C'" in told[0]
