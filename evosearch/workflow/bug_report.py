"""The result of `check` as a file that can be made public: it names no host, person or secret."""

import getpass
import json
import os
import platform
import re
import socket
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from evosearch.errors import InputError
from evosearch.runs import write_json
from evosearch.workflow.open_run import LIBRARIES

KIND = "evosearch check"
_ADDRESS = re.compile(r"\b\d{1,3}(\.\d{1,3}){3}\b")
_PATH = re.compile(r"(?<![\w.])([A-Za-z]:)?([/\\][^\s/\\'\"]+){2,}")


def check_report_path(path: Path) -> None:
    """Refuse to write over anything but an earlier report."""
    with suppress(OSError, ValueError, AttributeError):
        if not path.exists() or json.loads(path.read_bytes()).get("kind") == KIND:
            return
    raise InputError(f"{path} exists, and is no report of check. Choose another --out.")


def write_bug_report(found: dict[str, Any], hosts: list[str], path: Path) -> None:
    """Add the versions, and number the nodes. `hosts` are any other names of machines."""
    import torch

    nodes = dict.fromkeys(fit["node"] for fit in found["fits"])
    hidden = {name: f"node {number}" for number, name in enumerate(nodes, 1)}
    hidden |= {name.partition(" (")[0]: own for name, own in hidden.items()}
    hidden = dict.fromkeys([*hosts, socket.gethostname()], "a host") | hidden
    with suppress(OSError, KeyError):
        hidden.setdefault(getpass.getuser(), "a user")
    hidden[os.environ.get("RAY_AUTH_TOKEN", "")] = "a token"
    names = "|".join(map(re.escape, sorted(filter(None, hidden), key=len, reverse=True)))

    def public(text: str | None) -> str | None:
        if text:
            text = re.sub(
                rf"(?<!\w)({names})(?!\w)", lambda name: hidden[name[0]], _PATH.sub("a path", text)
            )
        return text and _ADDRESS.sub("an address", text)

    versions = {"python": platform.python_version(), **{name: version(name) for name in LIBRARIES}}
    versions |= {"cuda": str(torch.version.cuda), "cudnn": str(torch.backends.cudnn.version())}
    fits = [fit | {key: public(fit[key]) for key in ("node", "problem")} for fit in found["fits"]]
    about = {
        "kind": KIND,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": versions,
    }
    write_json(path, about | found | {"notices": [*map(public, found["notices"])], "fits": fits})
