"""The same TLS and SASL settings, as each of the two Kafka clients wants them."""

import ssl
from typing import Any

from streetair.errors import InputError
from streetair.runtime.settings import Settings


def kafka_python_options(settings: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {
        "bootstrap_servers": servers(settings),
        "security_protocol": settings.kafka_security,
        "ssl_context": _tls(settings),
    }
    if login := _login(settings):
        options |= {"sasl_mechanism": settings.kafka_mechanism}
        options |= {"sasl_plain_username": login[0], "sasl_plain_password": login[1]}
    return options


def faust_credentials(settings: Settings) -> Any:
    import faust

    context = _tls(settings)
    if login := _login(settings):
        return faust.SASLCredentials(
            username=login[0], password=login[1], ssl_context=context, mechanism=settings.kafka_mechanism
        )
    return context and faust.SSLCredentials(context)


def servers(settings: Settings) -> list[str]:
    found = [server.strip() for server in settings.kafka.split(",")]
    for server in found:
        host, _, port = server.rpartition(":")
        if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
            raise InputError(f"{server!r} is not a Kafka address: write it like localhost:9092")
    return found


def _login(settings: Settings) -> tuple[str, str] | None:
    if not settings.kafka_security.startswith("SASL"):
        return None
    if not settings.kafka_username or not settings.kafka_password:
        raise InputError("SASL needs a login: set STREETAIR_KAFKA_USERNAME and STREETAIR_KAFKA_PASSWORD")
    return settings.kafka_username, settings.kafka_password.get_secret_value()


def _tls(settings: Settings) -> ssl.SSLContext | None:
    if not settings.kafka_security.endswith("SSL"):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file)
        if settings.kafka_cert_file:
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file)
    except OSError as error:
        raise InputError(f"a certificate cannot be loaded ({error}); check STREETAIR_KAFKA_*_FILE") from None
    return context
