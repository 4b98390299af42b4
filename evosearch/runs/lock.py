"""Keeps a second command out of a run folder, also on a file system that has no locks."""

import errno
import logging
import signal
import time
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

LOCK = ".lock"
LEASE = f"{LOCK}-lease"
LEASE_SECONDS = 45.0  # for which its holder must have been silent before it is taken over
# As Lustre without its flock option, NFS without its lock manager, and Cray's DVS answer.
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524)

logger = logging.getLogger("evosearch")


def acquire_lock(folder: Path) -> BaseFileLock:
    """Lock a folder, or raise Timeout if another command works in it.

    The operating system's lock ends with its process. Where there is none, a thread keeps touching
    a file, and a command that finds the file watches it to learn whether its holder still lives.
    """
    lock: BaseFileLock = FileLock(folder / LOCK, timeout=1, fallback_to_soft=False)
    try:
        lock.acquire()
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        if (folder / LEASE).exists():
            logger.info("Checking that the last command in %s has ended...", folder)
        lock = SoftFileLease(folder / LEASE, lease_duration=LEASE_SECONDS, on_compromise=_stop)
        lock.acquire(timeout=LEASE_SECONDS + 1)
    return lock


def is_locked(folder: Path) -> bool:
    """Tell whether a command is working in the folder.

    This takes the lock for an instant; a run that starts just then waits longer than that.
    """
    try:
        with FileLock(folder / LOCK, timeout=0, fallback_to_soft=False):
            return False
    except Timeout:
        return True
    except OSError:  # no locks here, somebody else's folder, or a read-only copy
        try:
            return time.time() - (folder / LEASE).stat().st_mtime < LEASE_SECONDS
        except OSError:
            return False


def _stop(loss: object) -> None:
    """Interrupt a command whose lease was taken over, as while it was suspended."""
    logger.error("This command has lost its hold on the run folder, and must not write there.")
    signal.raise_signal(signal.SIGINT)
