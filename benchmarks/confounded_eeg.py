"""Four flawed studies made from real EEG: ``python -m benchmarks.confounded_eeg EEGMAT``.

In the first three the labels mean nothing, and a simulated flaw is added to resting EEG. The fourth
is eegmat itself, with each recording cut into adjacent trials.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import eegprism
from eegprism.readers import ReadOptions, open_source
from eegprism.simulation import planted_confounds

PEOPLE, SECONDS = 12, 4


def resting(folder: Path):
    trials = open_source(folder, ReadOptions()).trials()
    return [trial.recording for trial in trials if trial.label == "rest"]


def in_trials(recordings, count: int, add):
    """``add(clip, channels, time, rng)`` gives what a trial gains. Odd clips are one class."""
    rng, first = np.random.default_rng(0), recordings[0]
    time = np.arange(round(SECONDS * first.sfreq)) / first.sfreq
    signals, people, clips = [], [], []
    for person, recording in enumerate(recordings[:PEOPLE]):
        starts = np.linspace(0, recording.signal.shape[1] - len(time), 15).astype(int)
        for start, clip in zip(starts, rng.permutation(count), strict=False):
            signal = recording.signal[:, start : start + len(time)]
            signals.append(signal + add(clip, first.channels, time, rng))
            people.append(person)
            clips.append(clip)
    about = {"subjects": people, "labels": np.array(clips) % 2, "stimuli": clips}
    return eegprism.from_arrays(signals, sfreq=first.sfreq, channels=first.channels, **about)


def other_setup(recordings):
    """Five patients in six, and one control in six, have half the rate and twice the gain."""
    raws = []
    for person, recording in enumerate(recordings):
        info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
        raw = mne.io.RawArray(1e-6 * recording.signal, info, verbose=False)
        if bool(person % 2) != (person % 12 < 2):
            raw = raw.resample(recording.sfreq / 2).apply_function(lambda values: 2 * values)
        raws.append(raw)
    labels = ["control", "patient"] * (len(raws) // 2)
    return eegprism.from_mne(raws, subjects=range(len(raws)), labels=labels)


def adjacent_rows(folder: Path, manifest: Path) -> Path:
    files = pd.read_csv(folder / "manifest.csv", dtype=str)[["file", "subject", "label"]]
    files = files.head(2 * PEOPLE).assign(file=lambda t: [folder.resolve() / n for n in t["file"]])
    rows = files.merge(pd.DataFrame({"start": range(0, 60, 10)}), how="cross")
    rows.assign(stop=rows["start"] + 10).to_csv(manifest, index=False)
    return manifest


def studies(folder: Path, scratch: Path):
    def rhythm(clip, *given):
        return planted_confounds.clip_rhythm(clip, 0, *given)

    def bursts(clip, *given):
        return planted_confounds.muscle(*given) if clip % 2 else 0

    recordings = resting(folder)
    yield "each clip drives a rhythm", in_trials(recordings, 20, rhythm), None
    yield "muscle in one class", in_trials(recordings, 16, bursts), None
    yield "patients on another setup", other_setup(recordings), None
    yield "one recording a class", adjacent_rows(folder, scratch / "rows.csv"), "within-subject"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("eegmat", type=Path)
    logging.getLogger("eegprism").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        for name, data, protocol in studies(parser.parse_args().eegmat, Path(scratch)):
            out = Path(scratch) / name
            results = eegprism.audit(data, protocol=protocol, out=out, wandb="disabled")
            score = results["audit"]["checked_method"]["balanced_accuracy"]
            print(f"{name}: {score:.2f}, {results['verdict']}", flush=True)
            for kind, check in results["audit"]["confounds"].items():
                if check["flagged"]:
                    print(f"  {kind}: {check['meaning']}")
