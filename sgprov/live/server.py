"""Start the receiver under waitress, and stop it so that the summary is one file again."""

from __future__ import annotations

import ipaddress
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack

from sgprov.errors import QueryError, SgprovError, import_extra
from sgprov.live.feeder import Feeder
from sgprov.live.receiver import MOST_BYTES, VIEWERS, Receiver
from sgprov.store.file import Store

_TOKEN = "SGPROV_TOKEN"
_SENDERS = 32  # requests with events that are worked on at once


def serve(store: Store, host: str, port: int, tell: Callable[[str], object]) -> None:
    waitress = import_extra("waitress", "serve", "serve")
    token, host = os.environ.get(_TOKEN, "").strip(), "127.0.0.1" if host == "localhost" else host
    if host != "127.0.0.1" and not token:
        raise QueryError(f"to listen on {host or 'every address'}, set {_TOKEN} to a secret")
    store.check_writable()
    with ExitStack() as cleanup:
        listener = cleanup.enter_context(_listen(host, port))
        address, port = listener.getsockname()[:2]
        store.create()
        with store.reading() as state:
            state.check_changeable()
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                earlier = signal.signal(number, _interrupt)
                cleanup.callback(signal.signal, number, earlier)
        feeder = Feeder(path := os.path.abspath(store.path), tell)
        cleanup.callback(feeder.stop)
        feeder.start()
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = waitress.create_server(
            Receiver(path, feeder, token, ipaddress.ip_address(address).is_loopback),
            sockets=[listener],
            threads=_SENDERS + VIEWERS,
            max_request_body_size=MOST_BYTES + 1,
            connection_limit=500,
            asyncore_use_poll=True,
            ident="sgprov",
        )
        shown = f"[{address}]" if ":" in address else address
        tell(f"Receiving OpenLineage events for {store.path} at http://{shown}:{port}")
        server.run()  # it returns on an interrupt


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port < 1 << 16:
        raise QueryError(f"a port is a number from 0 to 65535, not {port}")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise SgprovError(f"cannot listen on {host}, port {port}: {cause}") from error
