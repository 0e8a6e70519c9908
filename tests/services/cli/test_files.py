import json
import os

import pytest
from PIL import Image

from tests.streetair.inputs.folder import frames
from tests.streetair.inputs.folder.towns import CONFIG, folder, write

PIXELS = {"green": 900, "orange": 900, "red": 900, "dark_red": 900}


def test_read_prints_the_table_and_says_how_it_understood_it(cli, tmp_path):
    path = write(tmp_path / "t.csv", "time;no2\n01/02/2023 09:00;10\nsoon;1\n".encode("cp1251"))
    flags = "--timezone Europe/Paris --stamp end --dates day-first --decimal , --encoding cp1251 --unit ppb"
    done = cli("read", path, *flags.split(), "--station", "A")
    assert (done.returncode, done.stdout) == (0, "hour,station,no2\n2023-02-01T07:00:00Z,A,19.125\n")
    assert done.stderr.splitlines() == [
        "format: plain table",
        "clock: Europe/Paris; a stamp marks the end of the hour",
        "units: ppb",
        "rows: 1",
        f"{path}: line 3: 'soon' is not a date and time",
    ]


def test_read_with_a_city_takes_its_settings_and_ids_and_a_flag_wins(cli, tmp_path):
    config = CONFIG + '[files."no2/*"]\ntimezone = "Europe/Paris"\nstamp = "end"\n'
    table = "hour,station,no2\n2023-03-01 09:00,b,2\n2023-03-01 09:00,FR01,1\n2023-03-01 09:00,X,3\n"
    folder(tmp_path, {"city.toml": config, "no2/t.csv": table})
    done = cli("read", "no2/t.csv", "--city", tmp_path, "--stamp", "start", cwd=tmp_path)
    assert done.stdout.splitlines()[1:] == [
        f"2023-03-01T08:00:00Z,{row}" for row in ("A,1.0", "B,2.0", "X,3.0")
    ]
    assert "not among the city's stations, so not used in its maps: X" in done.stderr


def test_read_prints_utf8_in_any_locale(cli, tmp_path):
    path = write(tmp_path / "t.csv", "hour,station,no2\n2023-03-01T08:00Z,Opéra,1\n")
    done = cli("read", path, env=os.environ | {"PYTHONIOENCODING": "ascii"}, encoding="utf-8")
    assert done.stdout.endswith(",Opéra,1.0\n")


def test_extract_with_a_city(cli, tmp_path):
    frame = write(tmp_path / "f.png", frames.encode(frames.draw()))
    done = cli(
        "extract", frame, "--city", folder(tmp_path / "town"), "--json", "--overlay", tmp_path / "o.png"
    )
    assert json.loads(done.stdout) == {"palette": "google-2022", "pixels": PIXELS, "edges": 4}
    assert Image.open(tmp_path / "o.png").size == (640, 420)


def test_extract_without_a_city(cli, tmp_path):
    frame = write(tmp_path / "f.png", frames.encode(frames.draw(frames.GOOGLE_2025)))
    assert json.loads(cli("extract", frame, "--json").stdout) == {
        "palette": "google-2025",
        "pixels": PIXELS,
        "edges": None,
    }
    assert "pixels: 900 green, 900 orange, 900 red, 900 dark red\n" in cli("extract", frame).stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("read gone.csv", "gone.csv: No such file"),
        ("read gone.csv --timezone Paris", "unknown timezone 'Paris'"),
        ("extract gone.png", "gone.png: No such file"),
        ("extract bare.png --json", "bare.png: no traffic"),
        ("extract f.png --palette google-2025", "f.png: unknown colours"),
        ("extract f.png --overlay f.png", "f.png: the overlay would replace the frame"),
        ("extract f.png --overlay o.txt", "o.txt: the ending picks"),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, command, message):
    write(tmp_path / "f.png", frames.encode(frames.draw()))
    write(tmp_path / "bare.png", frames.encode(frames.draw(())))
    done = cli(*command.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith(f"streetair: {message}")
