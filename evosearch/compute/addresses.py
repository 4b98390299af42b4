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


def as_others_see_it(address: str) -> str:
    """Replace this machine's own name in HOST:PORT, if it resolves to loopback as Debian has it."""
    import psutil

    host, _, port = address.rpartition(":")
    try:
        if is_loopback(host) or not is_loopback(socket.gethostbyname(host)):
            return address
    except (OSError, UnicodeError):
        return address
    up = {name for name, own in psutil.net_if_stats().items() if own.isup}
    cards = (own for name, each in psutil.net_if_addrs().items() if name in up for own in each)
    found = [own.address for own in cards if own.family == socket.AF_INET]
    if len(found := [own for own in found if not is_loopback(own)]) > 1:
        raise InputError(
            f"On this machine the name '{host}' means loopback, which other nodes cannot reach. "
            f"Give the address by which they reach it: one of {', '.join(found)}."
        )
    return f"{found[0]}:{port}" if found else address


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
