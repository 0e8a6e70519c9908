"""`streetair up` and `demo`, as a user runs them."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil
import pytest
from kafka import TopicPartition
from msgspec.structs import replace

from streetair.events.topics import FIELDS, HOURLY
from streetair.runtime.store import Store
from streetair_services import SERVICES
from streetair_services.cli.local.addresses import settings_for
from streetair_services.cli.local.processes import reserve_port
from tests.system.harness import PATIENCE_S, Run

ROOT = Path(__file__).parents[2]


def read_until(process, words):
    lines = []
    for line in process.stderr:
        lines.append(line)
        if words in line:
            return "".join(lines)
    pytest.fail(f"it ended without saying {words!r}: {''.join(lines)}")


def are_gone(processes):
    end = time.monotonic() + PATIENCE_S
    while time.monotonic() < end:
        try:
            if not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes):
                return True
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.1)
    return False


@pytest.fixture
def up(town):
    started = []

    def start(*arguments, under=()):
        command = [*under, sys.executable, "-m", "streetair_services", "up", town.path, *map(str, arguments)]
        started.append(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_up_restarts_a_service_keeps_serving_and_leaves_nothing_behind(up, cli):
    with reserve_port() as holder:
        port = holder.getsockname()[1]
        process = up("--replay", "2025-03-10/2025-03-10", "--port", port)
        said = read_until(process, "Logs")
        assert "Simulated city town" in said and f"http://127.0.0.1:{port}/" in said
        next(p for p in psutil.Process(process.pid).children() if "aggregator" in p.cmdline()).kill()
        assert "aggregator ended" in read_until(process, "All 24 maps")
        assert httpx.get(f"http://127.0.0.1:{port}/v1/cities", timeout=30).json() == ["town"]
    assert len(cli("subscribe", "town", "--once").stdout.splitlines()) == 24  # it finds the address by itself
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_S) == 0
    assert len(children) == len(SERVICES) + 2 and are_gone(children)
    assert not Path(said.split("Logs")[1].strip()).exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent's life")
def test_a_state_folder_is_taken_over_and_even_sigkill_leaves_no_process_behind(up, town, cli, tmp_path):
    with Run(town.path, tmp_path, embedded=True) as earlier:
        earlier.start_servers()
        earlier.models.failure = "there is no history yet"
    process = up("--state", tmp_path, under=["nohup"])
    read_until(process, "Logs")
    process.send_signal(signal.SIGHUP)
    found = settings_for("town", None)
    assert "redis" in found.model_fields_set
    store = Store(found, "town")
    assert not store.redis.get(store.key("models:failure"))
    assert "another run is using it" in cli("up", town.path, "--state", tmp_path).stderr
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert len(children) == len(SERVICES) + 2 and are_gone(children)


def test_a_second_run_on_one_kafka_trains_what_it_is_asked_to(run, town, cli, tmp_path):
    broker = run()
    broker.start_servers()
    folder = town.copy(tmp_path / "town")
    (folder / "no2/minutes.txt").write_text("Nothing was decided.\n")

    def replay(day, *flags):
        flags = [
            "--replay",
            f"{day}/{day}",
            "--kafka",
            broker.settings.kafka,
            "--out",
            tmp_path / day,
            *flags,
        ]
        done = cli("up", folder, "--once", *flags)
        assert done.returncode == 0 and "minutes.txt" in done.stderr, done.stderr
        return json.loads((tmp_path / day / f"{day.replace('-', '')}T0800Z.json").read_text()), done.stderr

    assert replay("2025-03-10")[0]["model"] == "fusion"
    hourly, said = replay("2025-03-11", "--train", "2025-03-09/2025-03-10", "--model", "kriging")
    assert (hourly["model"], hourly["accuracy"]["until"]) == ("kriging", "2025-03-10T23:00:00Z")
    assert "in place of an earlier run's bundle" in said


def test_once_does_not_wait_for_maps_that_the_topic_has_dropped(run, town, cli, tmp_path):
    broker = run(embedded=True)
    broker.start_servers()
    flags = ["up", town.path, "--once", "--kafka", broker.settings.kafka]
    assert cli(*flags).returncode == 0
    with broker.bus.admin() as admin:
        admin.delete_records({TopicPartition(HOURLY.name("town"), 0): 30})
    again = cli(*flags)
    assert again.returncode == 0 and "30 maps of an earlier run have left the topic" in again.stderr


def test_once_does_not_wait_for_ever_on_an_hour_that_was_set_aside(run, town, cli):
    broker = run()
    broker.start_servers()
    broker.bus.send_bytes(FIELDS.name("town"), b"town/2025-03-10T23:00:00Z", b"junk")
    # The last hour's own field is of the first revision, so the publisher passes over it.
    broker.bus.send(replace(town.maps[23], inputs=replace(town.maps[23].inputs, complete=False)))
    done = cli(
        "up",
        town.path,
        "--once",
        "--replay",
        "2025-03-10/2025-03-10",
        "--kafka",
        broker.settings.kafka,
    )
    assert (
        done.returncode == 1
        and "1 hour has no whole map, from 2025-03-10T23:00:00Z" in done.stderr.splitlines()[-1]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["--train", "2020-01-01/2020-01-02"],
            "no reading in 2020-01-01/2020-01-02; choose a range within 2025-03-09",
        ),
        (["--replay", "2025-03-12/2025-03-11"], "is empty"),
        (["--model", "blue"], "blue cannot draw a map"),
        (["--pace", "-1"], "STREETAIR_PACE_S"),
        (["--kafka", "kafka://broker"], "not a Kafka address"),
    ],
)
def test_a_mistake_is_one_line(town, cli, arguments, words):
    done = cli("up", town.path, "--once", *arguments)
    assert done.returncode == 1 and words in done.stderr.splitlines()[-1] and "Traceback" not in done.stderr


def test_paris_gives_24_maps_equal_to_the_batch_ones(data, cli, tmp_path):
    paris, train = data / "cities/paris", ["--train", "2023-02-21/2023-02-27"]
    done = cli(
        "up",
        paris,
        *train,
        "--replay",
        "2023-03-01/2023-03-01",
        "--once",
        "--out",
        tmp_path / "maps",
    )
    assert done.returncode == 0, done.stderr
    assert sorted(p.name for p in (tmp_path / "maps").iterdir()) == [
        f"20230301T{h:02}00Z.json" for h in range(24)
    ]
    streamed = json.loads((tmp_path / "maps/20230301T0800Z.json").read_text())
    assert len(streamed["values"]) == 9417 and 10 < min(streamed["values"]) < max(streamed["values"]) < 150
    assert (streamed["inputs"]["traffic"], streamed["simulated"]) == ("typical", False)
    assert "Airparif (ODbL)" in streamed["credits"]
    cli("map", paris, *train, "--hour", "2023-03-01T08:00Z", "--out", tmp_path / "map.json")
    assert json.loads((tmp_path / "map.json").read_text()) == streamed


def installed_files(folder):
    """All but pip's own notes of where they came from, and what it compiled."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    notes = "RECORD", "direct_url.json"
    return {path.relative_to(folder): path.read_bytes() for path in files if path.name not in notes}


def test_an_installed_copy_runs_the_demo_outside_the_checkout(tmp_path):
    """A wheel and a git URL install the same files. The dependencies are this environment's, to need no network."""
    source, target, from_git = tmp_path / "source", tmp_path / "from-wheel", tmp_path / "from-git"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    for part in ("shared", "services"):
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Everything"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    subprocess.run([*pip, "wheel", *offline, "--wheel-dir", tmp_path, source], check=True)
    [wheel] = tmp_path.glob("streetair-*.whl")
    for package, folder in ((wheel, target), (f"git+{source.as_uri()}", from_git)):
        subprocess.run([*pip, "install", *offline, "--target", folder, package], check=True)
    shutil.rmtree(source)
    assert installed_files(from_git) == installed_files(target)
    here = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(target)},
        "capture_output": True,
        "text": True,
    }
    which = subprocess.run([sys.executable, "-c", "import streetair; print(streetair.__file__)"], **here)
    assert which.stdout.startswith(str(target))
    assert (target / "streetair_services/publisher/web/static/index.html").exists()
    demo = [sys.executable, target / "bin/streetair", "demo", "--once", "--out", "maps"]
    done = subprocess.run(demo, timeout=300, **here)
    assert done.returncode == 0 and "simulated" in done.stderr.splitlines()[0], done.stderr
    maps = [json.loads(path.read_text()) for path in (tmp_path / "maps").rglob("*.json")]
    assert len(maps) == 48 * 4
    assert all(m["simulated"] and m["inputs"]["traffic"] == "frames" for m in maps)
