"""Tells a refused password or certificate from an outage. kafka-python reports both as a timeout."""

import asyncio
import contextlib
import socket
import ssl
import struct
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from streetair.runtime.security import kafka_python_options, servers
from streetair.runtime.settings import Settings

_TIMEOUT_S = 3
_API_VERSIONS = struct.pack(">ihhih", 10, 18, 0, 1, -1)  # the request that a broker answers before any login


def kafka_refusal(settings: Settings) -> str | None:
    """Why the first broker that answers turns this client away. None if it does not, or if none answers."""
    options = kafka_python_options(settings)
    for server in servers(settings) if settings.kafka_security != "PLAINTEXT" else ():
        host, _, port = server.rpartition(":")
        address = host.strip("[]"), int(port)
        try:
            if not _answers(address, options["ssl_context"]):
                continue
        except ssl.SSLCertVerificationError as error:
            return f"its certificate is not trusted ({error.verify_message}); check STREETAIR_KAFKA_CA_FILE"
        except ssl.SSLError as error:
            return (
                f"TLS failed ({error.reason}); check STREETAIR_KAFKA_SECURITY and STREETAIR_KAFKA_CERT_FILE"
            )
        if "sasl_mechanism" not in options:
            return None
        with ThreadPoolExecutor(1) as thread:  # the caller may be in an event loop, as a notebook is
            if thread.submit(asyncio.run, _is_login_refused(address, options)).result():
                return "it refused the login; check STREETAIR_KAFKA_USERNAME, _PASSWORD and _MECHANISM"
        return None
    return None


def _answers(address: tuple[str, int], tls: ssl.SSLContext | None) -> bool:
    try:
        with contextlib.ExitStack() as held:
            connection = held.enter_context(socket.create_connection(address, _TIMEOUT_S))
            if tls:
                connection = held.enter_context(tls.wrap_socket(connection, server_hostname=address[0]))
            # Under TLS 1.3 a client's certificate is refused after the handshake, and only a read hears of it.
            with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
                connection.sendall(_API_VERSIONS)
            return bool(connection.recv(4))
    except OSError as error:
        if isinstance(error, ssl.SSLError) and not isinstance(
            error, ssl.SSLEOFError | ssl.SSLZeroReturnError
        ):
            raise
        return False


async def _is_login_refused(address: tuple[str, int], options: dict[str, Any]) -> bool:
    """The broker has just answered, so it is a refusal whether it says so or only hangs up."""
    from aiokafka.conn import create_conn
    from aiokafka.errors import KafkaError

    login = {name: value for name, value in options.items() if name != "bootstrap_servers"}
    try:
        (await create_conn(*address, request_timeout_ms=1000 * _TIMEOUT_S, **login)).close()
    except KafkaError:
        return True
    except OSError:  # it timed out, or has just gone down
        pass
    return False
