"""The two ways to a switch: calling it, or waiting for its call."""

import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from evenflow.dataplane.device import DeviceError
from evenflow.dataplane.openflow.channel import PATIENCE, Channel, ChannelError


def call(target: str) -> Channel:
    """`unix:PATH` or `tcp:HOST:PORT`."""
    scheme, _, place = target.partition(":")
    try:
        if scheme == "tcp":
            return Channel(socket.create_connection(_address(place), PATIENCE))
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(PATIENCE)
            connection.connect(place)
            return Channel(connection.dup())
    except OSError as error:
        raise ChannelError(str(error.strerror or error).lower()) from None


class Listener:
    """Hands each switch that calls to the taker for its datapath id, and hangs up on the rest."""

    def __init__(self, place: str, takers: Mapping[int, Callable[[Channel], None]]) -> None:
        self._takers = takers
        family = socket.AF_INET6 if place.startswith("[") else socket.AF_INET
        try:
            self._socket = socket.create_server(_address(place), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()
            raise DeviceError(f"cannot listen on {place}: {cause}") from None
        self._closing = False
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        self._thread.join(PATIENCE)

    def _accept(self) -> None:
        while not self._closing:
            with suppress(OSError):
                connection, _ = self._socket.accept()
                threading.Thread(target=self._welcome, args=(connection,), daemon=True).start()

    def _welcome(self, connection: socket.socket) -> None:
        with suppress(ChannelError, OSError):
            channel = Channel(connection)
            self._takers.get(channel.datapath_id, Channel.close)(channel)


def _address(place: str) -> tuple[str, int]:
    host, _, port = place.rpartition(":")
    return host.strip("[]"), int(port)
