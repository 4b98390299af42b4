"""A private Ray on this machine, which listens on and connects to loopback only.

Left to itself, Ray listens on the machine's outside address and asks cloud metadata services where
it runs, even with usage statistics off. Every local Ray must therefore start here.
"""

import logging
import os
import secrets
import signal
import site
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import psutil

from evosearch.compute.janitor import scratch_space
from evosearch.compute.watchdog import QUICK_LEAVE
from evosearch.errors import RunError
from evosearch.grants import available_memory

NO_TPU = {"TPU": 0}  # Ray would ask the metadata service for the type of one that it finds
SYSTEM_CONFIG = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "enable_worker_prestart": False,  # they lack the runtime environment, and would go unused
    "prestart_worker_first_driver": False,
    "worker_niceness": 0,  # at Ray's 15, any other program on the machine starves the fits
    # What overflows the store then lies in files that the system pages in as they are read.
    # Spilled, each value would be copied back whole for every fit.
    "automatic_object_spilling_enabled": False,
    "oom_grace_period_s": 0,
}
# The autoscaler's monitor, the usage reporter and the log forwarder, for which `ray.init` has no
# switch. Together they cost about 4 s of CPU and 170 MiB.
UNNEEDED = ("start_monitor", "start_api_server", "start_log_monitor")
STORE_SHARE = 0.1  # of the free memory; the system cannot take it back, as it can a file's pages
STORE_BYTES = (128 << 20, 8 << 30)  # Ray refuses a tiny store, and a large one beyond /dev/shm


def private_environment(home: Path) -> dict[str, str]:
    """Prepare `home`, and give the variables under which Ray's processes call nobody."""
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")  # without it, Ray probes for a cloud
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Ray's switch for loopback, on Linux too
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1",
        "RAY_AUTH_MODE": "token",
    }


@contextmanager
def local_ray(cpus: int, gpus: int | None = 0) -> Iterator[None]:
    """Run the block connected to a new Ray. `gpus=None` takes those that the machine shows.

    Its processes end with the block, or with this process however that ends.
    """
    homes = {name: str(Path.home()) for name in ("HOME", "USERPROFILE")}
    with scratch_space() as scratch, ExitStack() as stack:
        token = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
        with (
            _environment(private_environment(scratch.folder) | token | QUICK_LEAVE),
            keeping_sigterm(),
            _starting(),
        ):
            import ray
            from ray._private import node, ray_constants, utils, worker
            from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

            # Ray reads the loopback switch and the token once, and may have done so already.
            stack.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
            for name in filter(vars(node.Node).__contains__, UNNEEDED):
                stack.enter_context(patch.object(node.Node, name))
            # It would print the last lines of a dead process's log. The janitor says what matters.
            stack.enter_context(patch.object(worker, "listen_error_messages"))
            # Its agent then loads none of the dashboard's modules, and Ray starts sooner.
            stack.enter_context(
                patch.object(utils, "get_dashboard_dependency_error", ImportError, create=True)
            )
            tokens = AuthenticationTokenLoader.instance()
            if ray.is_initialized():
                raise RuntimeError("This process is connected to Ray already.")
            tokens.reset_cache()
            stack.callback(tokens.reset_cache)
            stack.callback(ray.shutdown)
            ray.init(
                address="local",
                num_cpus=cpus,
                num_gpus=gpus,
                object_store_memory=_store_bytes(),
                resources=dict(NO_TPU),
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
                runtime_env={"env_vars": homes},
                _temp_dir=str(scratch.folder),
                _system_config=dict(SYSTEM_CONFIG),
            )
        scratch.adopt()
        yield


def _store_bytes() -> int | None:
    """Size the object store under a cap, which Ray may not see. What does not fit goes to disk."""
    if (free := available_memory()) > 0.9 * psutil.virtual_memory().available:
        return None
    least, most = STORE_BYTES
    return min(max(least, int(STORE_SHARE * free)), most)


@contextmanager
def keeping_sigterm() -> Iterator[None]:
    """Put the caller's SIGTERM handler back after `ray.init` has installed its own."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _starting() -> Iterator[None]:
    """Explain the plain Exception with which Ray gives up after 30 s on a busy machine."""
    try:
        yield
    except Exception as error:
        if type(error) is not Exception:
            raise
        raise RunError(
            f"Ray did not start: {error} Repeat the command when the machine is less busy, "
            "or set compute.workers = 0."
        ) from None


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    with patch.dict(os.environ, variables):
        # A job's settings, or another cluster's store, must not reach a private Ray.
        for name in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_JOB_CONFIG_JSON_ENV_VAR"):
            os.environ.pop(name, None)
        yield
