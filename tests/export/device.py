"""A simulated device, and `evosearch live` reading it. Run it only where there is just loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

assert [name for _, name in socket.if_nameindex()] == ["lo"]

import pylsl  # noqa: E402 - only once the network is known to be closed

model, recording, out = map(Path, sys.argv[1:])
samples = pd.read_csv(recording)[["C4", "C3", "Cz"]].to_numpy()
samples = np.c_[samples, np.zeros(len(samples))] / 1000  # the study's millivolts, as volts


def outlet(name, rate=64, labels=("C4", "C3", "Cz", "battery")):
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate, pylsl.cf_float32, name)
    info.set_channel_labels(list(labels))
    info.set_channel_units("volts")
    return pylsl.StreamOutlet(info)


def live(name, *words):
    command = [sys.executable, "-m", "evosearch", "live", model, "--stream", name, *words]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def wait_for_rows(count):
    end = time.monotonic() + 120
    while len(out.read_text().splitlines()) <= count and time.monotonic() < end:
        time.sleep(0.05)


def ended(process):
    errors = process.communicate(timeout=120)[1]
    return {"status": process.returncode, "errors": errors}


wrong = outlet("fast", 100), outlet("other", labels="abc")
found = {name: ended(live(name, "--wait=20")) for name in ("fast", "other")}

source, reader = outlet("cap"), live("cap", "--out", out, "--outlet", "labels")
assert source.wait_for_consumers(120)
markers = pylsl.StreamInlet(pylsl.resolve_byprop("name", "labels", timeout=120)[0])
markers.open_stream(60)
source.push_chunk(samples[:320].tolist())
wait_for_rows(17)
del source
source = outlet("cap")
assert source.wait_for_consumers(120)
source.push_chunk(samples[:320].tolist())
wait_for_rows(17 + 15)
found["markers"] = [markers.pull_sample(10)[0][0] for _ in range(17)]
reader.send_signal(2)
print(json.dumps(found | {"cap": ended(reader)}))
