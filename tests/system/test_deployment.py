"""The compose file's own commands and environments as local processes, and a managed cluster."""

import contextlib
import os
import ssl
import subprocess
import sys
from pathlib import Path

import trustme

from streetair.events.topics import HOURS
from streetair.runtime import embedded
from streetair.runtime.refusals import kafka_refusal
from streetair.runtime.settings import Settings
from streetair_services import SERVICES
from streetair_services.cli.local.processes import Child, reserve_port
from tests.deploy.compose import compose_config
from tests.system.gateway import gateway


def test_each_compose_service_runs_with_its_own_command_and_environment(run, tmp_path):
    services = compose_config()["services"]
    services["simulate"]["command"] += ["--pollutant", "no2"]  # test_up.py runs all four
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with contextlib.ExitStack() as held:

        def free_port():
            return held.enter_context(reserve_port()).getsockname()[1]

        redis_port, web_port = free_port(), free_port()
        redis = {"redis": f"redis://127.0.0.1:{redis_port}", "redis_password": "streetair", "state": tmp_path}
        city = run(None, name="demo", http_port=web_port, **redis)
        # Only what a container has to itself is replaced: its host names, its ports and its mounts.
        local = {
            "kafka:19092": city.settings.kafka,
            "redis://redis:6379/0": redis["redis"],
            "0.0.0.0": "127.0.0.1",
            "8000": str(web_port),
            **{mount: f"{tmp_path}{mount}" for mount in ("/city", "/state", "/state/cache")},
        }

        def as_child(name):
            port, service = free_port(), services[name]
            environment = {
                k: (local | {"9100": str(port)}).get(v, v) for k, v in service["environment"].items()
            }
            child = Child(
                name,
                [local.get(w, w) for w in service["command"]],
                environment | path,
                tmp_path / f"{name}.log",
            )
            child.port = port
            return child, environment

        valkey = embedded.redis_command(redis_port, tmp_path)[:7] + services["redis"]["command"][1:]
        city.servers["redis"] = Child("redis", valkey, {}, tmp_path / "redis.log")
        for _ in range(2):  # as at every `docker compose up`
            (simulate := as_child("simulate")[0]).start()
            assert simulate.process.wait(120) == 0
        city.start_servers()
        environments = {}
        for name in SERVICES:
            city.services[name], environments[name] = as_child(name)
            city.services[name].start()
        city.until_maps(48)
        assert all(hourly["simulated"] and hourly["model"] == "fusion" for hourly in city.maps.values())
        assert city.until(lambda: city.api("/maps/latest").is_success)
        for name in SERVICES:
            check = services[name]["healthcheck"]["test"][1:]
            assert subprocess.run(check, env=os.environ | environments[name] | path).returncode == 0
        city.stop("trainer")
        assert (
            subprocess.run(
                check, env=os.environ | environments["trainer"] | path, capture_output=True
            ).returncode
            == 1
        )


def test_both_kafka_clients_work_over_tls_with_a_login(run, town, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    city = run(embedded=True)
    city.start_servers()
    with gateway(int(city.settings.kafka.split(":")[1]), tls, ("air", "s3cret!")) as (port, admitted):
        secure = {"kafka": f"127.0.0.1:{port}", "kafka_security": "SASL_SSL", "kafka_username": "air"}
        secure |= {"kafka_password": "s3cret!", "kafka_ca_file": tmp_path / "ca.pem"}
        aggregator = city.add_service("aggregator", **secure)
        # So that the inputs reach it through Faust.
        city.until(lambda: "rebuilt" in aggregator.log.read_text())
        for part in town.hours[8].inputs:
            city.bus.send(part)
        [(_, hour)] = city.until(lambda: list(city.bus.events(HOURS)))
        assert hour.inputs == town.hours[8].inputs
        assert {"streetair-town", f"aggregator-{aggregator.process.pid}"} <= admitted
        assert "s3cret" not in aggregator.log.read_text()
        wrongs = {"refused the login": {"kafka_password": "guess"}, "is not trusted": {"kafka_ca_file": ""}}
        for n, wrong in enumerate(wrongs.values()):
            city.add_service("trainer", f"wrong-{n}", **secure | wrong)
        for n, words in enumerate(wrongs):
            health = city.until(
                lambda n=n: (reply := city.health_reply(f"wrong-{n}")).status_code == 503 and reply.json()
            )
            assert health["status"] == "refused" and words in health["reason"]
            assert words in city.services[f"wrong-{n}"].log.read_text()
        city.stop("wrong-0", "wrong-1")
        city.stop("aggregator")


def test_a_missing_client_certificate_is_named_and_an_outage_is_not_taken_for_one(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    tls.verify_mode = ssl.CERT_REQUIRED
    secure = {"kafka_security": "SSL", "kafka_ca_file": tmp_path / "ca.pem"}
    with reserve_port() as closed, gateway(closed.getsockname()[1], tls, ()) as (port, _):
        assert "STREETAIR_KAFKA_CERT_FILE" in kafka_refusal(
            Settings.load(kafka=f"127.0.0.1:{port}", **secure)
        )
        tls.verify_mode = ssl.CERT_NONE  # now it shakes hands, and hangs up since its broker is down
        for address in (port, closed.getsockname()[1]):
            assert kafka_refusal(Settings.load(kafka=f"127.0.0.1:{address}", **secure)) is None
