import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from streetair.runtime.settings import Settings
from streetair_services import SERVICES
from tests.deploy.compose import ROOT, compose_config
from tests.streetair.inputs.folder import towns


@pytest.fixture(scope="module")
def services():
    return compose_config()["services"]


def test_every_container_is_pinned_limited_checked_and_not_root(services):
    assert set(services) == {*SERVICES, "simulate", "kafka", "redis", "prometheus", "grafana"}
    for name, service in services.items():
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+", service["image"]), name
        assert int(service["mem_limit"]) > 0 and service["user"] not in ("0", "root"), name
        assert name == "simulate" or (
            service["restart"] == "unless-stopped" and service["healthcheck"]["test"]
        ), name


def test_ports_are_on_loopback_unless_asked(services):
    def hosts(services):
        return {
            name: port["host_ip"] for name, service in services.items() for port in service.get("ports", ())
        }

    assert hosts(services) == dict.fromkeys(("publisher", "kafka", "prometheus", "grafana"), "127.0.0.1")
    assert set(hosts(compose_config(BIND="0.0.0.0")["services"]).values()) == {"0.0.0.0"}


def test_kafka_tells_the_host_an_address_that_it_can_reach():
    kafka = compose_config(KAFKA_PORT="29092")["services"]["kafka"]
    assert (kafka["ports"][0]["published"], kafka["ports"][0]["target"]) == ("29092", 9092)
    assert "OUTSIDE://127.0.0.1:29092" in kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert "OUTSIDE://:9092" in kafka["environment"]["KAFKA_LISTENERS"]


def test_one_variable_points_every_service_at_a_folder(services):
    assert services["trainer"]["volumes"][0]["source"] == "simulated-city"
    pointed = compose_config(CITY="/srv/paris")["services"]
    mounts = [pointed[name]["volumes"][0] for name in SERVICES]
    assert all((m["type"], m["source"], m["read_only"]) == ("bind", "/srv/paris", True) for m in mounts)
    assert pointed["simulate"]["volumes"][0]["source"] == "simulated-city"


def test_every_setting_can_be_given_to_compose_and_none_is_misspelt(services):
    given = {
        name.removeprefix("STREETAIR_").lower()
        for name in services["capture"]["environment"]
        if "STREETAIR_" in name
    }
    from_dot_env = {name for name in Settings.model_fields if name.startswith("kafka_")}
    assert given == set(Settings.model_fields) - {"redis_prefix"} - from_dot_env


def test_kafkas_settings_come_from_dot_env_and_never_from_the_shell(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy")

    def given():
        shell = {"STREETAIR_KAFKA": "127.0.0.1:9092", "STREETAIR_KAFKA_SECURITY": "SSL"}
        environment = compose_config(tmp_path, **shell)["services"]["trainer"]["environment"]
        return [environment.get(f"STREETAIR_{name}") for name in ("KAFKA", "KAFKA_SECURITY", "CAPTURE_KEY")]

    assert given() == ["kafka:19092", None, ""]
    (tmp_path / ".env").write_text(
        "STREETAIR_KAFKA=managed:9093\nSTREETAIR_KAFKA_SECURITY=SASL_SSL\nSTREETAIR_CAPTURE_KEY=k\n"
    )
    assert given() == ["managed:9093", "SASL_SSL", ""]


def test_an_interrupted_simulation_is_made_again_and_no_other_folder_is_touched(town, cli, tmp_path):
    folder = town.copy(tmp_path / "cut")
    (folder / "city.toml").unlink()
    (folder / "notes.txt").write_text("mine")
    assert "not empty" in cli("simulate", folder, "--keep").stderr and (folder / "stations.csv").exists()
    (folder / "notes.txt").unlink()
    assert cli("simulate", folder, "--keep", "--days", 1).returncode == 0 and (folder / "city.toml").exists()
    real = towns.folder(tmp_path / "real", {"city.toml": None})
    assert "not empty" in cli("simulate", real, "--keep").stderr and (real / "streets.geojson").exists()


def test_a_mistyped_city_is_named(cli, tmp_path):
    done = cli("run", "aggregator", env={"STREETAIR_CITY": str(tmp_path)})
    assert done.returncode == 78 and "check the spelling of CITY" in done.stderr


def test_only_captures_image_has_chromium(services):
    assert [name for name in SERVICES if services[name]["build"]["target"] == "capture"] == ["capture"]
    service, capture = (ROOT / "deploy/Dockerfile").read_text().split("AS capture")
    assert "chromium" in capture and "chromium" not in service


def test_hadolint_passes_the_dockerfile():
    done = subprocess.run(
        [Path(sys.executable).with_name("hadolint"), ROOT / "deploy/Dockerfile"], capture_output=True
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool on PATH")
@pytest.mark.parametrize(
    "command", ["check config deploy/prometheus/prometheus.yml", "test rules tests/deploy/alerts_test.yml"]
)
def test_promtool_passes(command):
    done = subprocess.run(["promtool", *command.split()], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_alert_has_a_test_and_a_what_to_do():
    [group] = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    tests, manual = (
        (ROOT / "tests/deploy/alerts_test.yml").read_text(),
        (ROOT / "docs/procedures.md").read_text(),
    )
    assert [
        r["alert"] for r in group["rules"] if r["alert"] not in tests or f"`{r['alert']}`" not in manual
    ] == []
