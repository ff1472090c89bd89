"""Run by test_lsl.py, in a network of its own: a headset, `eegprism stream` and a listener."""

import json
import socket
import sys
import threading
from pathlib import Path

import numpy as np

from eegprism.cli import main

assert [name for _, name in socket.if_nameindex()] == ["lo"]

from mne_lsl import lsl  # noqa: E402

checkpoint, folder, names = sys.argv[1], Path(sys.argv[2]), sys.argv[3:]
command = ["stream", checkpoint, "--out", str(folder / "live.csv"), "--timeout"]
outcome = {"missing": main([*command, "0.1"])}

info = lsl.StreamInfo("cap", "EEG", len(names), 250, "float32", "serial")
info.set_channel_names(names[::-1])
info.set_channel_units(["0"] * len(names))
outlet, listeners = lsl.StreamOutlet(info), []


def send():
    listeners.append(lsl.StreamInlet(lsl.resolve_streams(20, name="eegprism")[0]))
    listeners[0].open_stream(10)
    volts = np.load(folder / "a.npy")[::-1].T * 1e-6
    seconds = np.arange(len(volts)) / 250
    sent = (seconds < 15) | (seconds >= 17)
    outlet.push_chunk(np.ascontiguousarray(volts[sent], "f"), lsl.local_clock() + seconds[sent])
    outcome["published"] = [listeners[0].pull_sample(10)[0].tolist() for _ in range(15)]


(headset := threading.Thread(target=send, daemon=True)).start()
outcome["lost"] = main([*command, "3"])
headset.join(10)
(folder / "outcome.json").write_text(json.dumps(outcome))
