"""Makes the embedded broker look like a managed cluster: TLS in front, and a SASL/PLAIN login that is checked."""

import contextlib
import socket
import socketserver
import struct
import threading

METADATA, FIND_COORDINATOR, SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 3, 10, 17, 18, 36


@contextlib.contextmanager
def gateway(broker_port, tls, login):
    """Yields its port, and the client ids that have logged in."""
    admitted = set()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                contextlib.suppress(OSError, struct.error),
                tls.wrap_socket(self.request, server_side=True) as client,
                socket.create_connection(("127.0.0.1", broker_port)) as broker,
            ):
                self.relay(client.makefile("rwb"), broker.makefile("rwb"))

        def relay(self, client, broker):
            is_admitted = False
            while True:
                request = receive(client)
                api, _, _, length = struct.unpack_from(">hhih", request)
                if api == SASL_AUTHENTICATE and (
                    is_admitted := "\0{}\0{}".format(*login).encode() in request
                ):
                    admitted.add(request[10 : 10 + length].decode())
                if not is_admitted and api not in (SASL_HANDSHAKE, API_VERSIONS):
                    return
                send(broker, request)
                reply = receive(broker)
                if api in (METADATA, FIND_COORDINATOR):  # the broker names itself, and clients would go round
                    reply = reply.replace(address(broker_port), address(self.server.server_address[1]))
                send(client, reply)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1], admitted
        finally:
            server.shutdown()


def address(port):
    return b"127.0.0.1" + struct.pack(">i", port)


def receive(stream):
    return stream.read(*struct.unpack(">i", stream.read(4)))


def send(stream, message):
    stream.write(struct.pack(">i", len(message)) + message)
    stream.flush()
