"""Network addresses, found without the route to a public server by which Ray finds them."""

import socket

from evosearch.errors import InputError


def own_address(peer: str) -> str:
    """Find this machine's address on its route to `peer`. No packet is sent."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((peer, 9))
            return str(probe.getsockname()[0])
    except OSError as error:
        raise InputError(f"There is no route to '{peer}' ({error}). Check the name.") from None


def is_loopback(host: str) -> bool:
    return host in ("localhost", "::1", "[::1]") or host.startswith("127.")


def unreachable(address: str) -> str | None:
    """Say why nothing answers at this HOST:PORT, or give None if something does."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 1 << 16):
        return "it is not HOST:PORT"
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
    except (OSError, UnicodeError) as error:
        return getattr(error, "strerror", None) or str(error)
    return None
