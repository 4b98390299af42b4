"""Keeps a second command out of a run folder, on any node and any file system."""

import errno
import logging
import signal
import socket
import time
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

LOCK = ".lock"
LEASE = f"{LOCK}-lease"
LEASE_SECONDS = 45.0  # for which its holder must have been silent before it is taken over
# As Lustre without its flock option, NFS without its lock manager, and Cray's DVS answer.
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524)

logger = logging.getLogger("evosearch")


def acquire_lock(folder: Path) -> ExitStack:
    """Lock a folder until the result is closed, or raise Timeout if another command works in it.

    The operating system's lock ends with its process, but Lustre and BeeGFS may grant it once on
    each node, and some file systems have none. So a thread also keeps touching a lease, and a
    command that finds one watches it to learn whether its holder still lives.
    """
    lease = SoftFileLease(folder / LEASE, lease_duration=LEASE_SECONDS, on_compromise=_stop)
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(folder / LOCK, timeout=1, fallback_to_soft=False))
            if _is_of_this_node(lease):  # then the lock has shown that its holder is dead
                lease.force_break()
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise
        if (folder / LEASE).exists():
            logger.info("Checking that the last command in %s has ended...", folder)
        held.enter_context(lease.acquire(timeout=LEASE_SECONDS + 1))
        return held.pop_all()


def is_locked(folder: Path) -> bool:
    """Tell whether a command is working in the folder.

    This takes the lock for an instant; a run that starts just then waits longer than that.
    """
    try:
        with FileLock(folder / LOCK, timeout=0, fallback_to_soft=False):
            if _is_of_this_node(SoftFileLease(folder / LEASE)):
                return False
    except Timeout:
        return True
    except OSError:  # no locks here, somebody else's folder, or a read-only copy
        pass
    try:
        return time.time() - (folder / LEASE).stat().st_mtime < LEASE_SECONDS
    except OSError:
        return False


def _is_of_this_node(lease: SoftFileLease) -> bool:
    return (owner := lease.owner) is not None and owner.hostname == socket.gethostname()


def _stop(loss: object) -> None:
    """Interrupt a command whose lease was taken over, as while it was suspended."""
    logger.error("This command has lost its hold on the run folder, and must not write there.")
    signal.raise_signal(signal.SIGINT)
