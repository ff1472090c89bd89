"""``channels.tsv``, which knows the types and units that a recording's header may lack."""

from dataclasses import replace

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.scalp import name_key, normalise_name
from eegprism.readers.datasets.bids_files import Run
from eegprism.readers.eeg_channels import in_use, note_left_out, note_marked_bad
from eegprism.readers.formats import read_file
from eegprism.readers.notices import Notices
from eegprism.readers.quality import PLAUSIBLE_MICROVOLTS, amplitude
from eegprism.readers.sheets import Row
from eegprism.readers.trial import ReadOptions, Recording
from eegprism.readers.units import voltage_scale


def read_declared_eeg(run: Run, options: ReadOptions, notices: Notices) -> Recording:
    rows, place = run.channels.rows, run.path.name
    eeg = [row for row in rows if row.text("type").upper() == "EEG"]
    declared = tuple(row.text("name") for row in eeg)
    states_units = bool(eeg) and all(voltage_scale(row.text("units")) for row in eeg)
    reading = replace(options, declared_eeg=declared, units_declared=states_units)
    recording = read_file(run.path, reading, notices)
    by_name = {normalise_name(row.text("name")): row for row in rows}
    by_name |= {row.text("name"): row for row in rows}
    own = {name: by_name[name] for name in recording.channels if name in by_name}
    asked = set(map(name_key, options.channels or ()))
    others = [name for name, row in own.items() if row not in eeg and name_key(name) not in asked]
    keep = [index for index, name in enumerate(recording.channels) if name not in others]
    if not keep:
        raise InputError(f"{run.tables[-1]} lists no channel of type EEG. Correct its types.")
    note_left_out(others, options, place, notices)
    bad = [name for name, row in own.items() if row.text("status").lower() == "bad"]
    note_marked_bad([name for name in bad if name not in others], options, place, notices)
    recording = replace(
        recording,
        signal=recording.signal[keep],
        channels=tuple(recording.channels[index] for index in keep),
        units=tuple(recording.units[index] for index in keep),
    )
    return (
        recording if options.unit else _in_declared_units(recording, own, options, place, notices)
    )


def _in_declared_units(
    recording: Recording, rows: dict[str, Row], options: ReadOptions, place: str, notices: Notices
) -> Recording:
    """The table overrules the header, unless only the header gives the amplitude of EEG."""
    factors, contradicted = np.ones(len(recording.channels), dtype=np.float32), []
    for index, (name, unit) in enumerate(zip(recording.channels, recording.units, strict=True)):
        declared = voltage_scale(rows[name].text("units")) if name in rows else None
        stated = voltage_scale(unit)
        if declared is not None:
            factors[index] = declared / (stated or 1.0)
            if stated not in (None, declared):
                contradicted.append(index)
    if contradicted:
        sizes = [amplitude(recording.signal[index], recording.sfreq) for index in contradicted]
        by_header, by_table = np.median(sizes), np.median(sizes * factors[contradicted])
        low, high = PLAUSIBLE_MICROVOLTS
        trusts_header = low <= by_header <= high and not low <= by_table <= high
        if trusts_header:
            factors[contradicted] = 1
        source = "header's, since only it gives EEG's amplitude" if trusts_header else "table's"
        if names := in_use((recording.channels[index] for index in contradicted), options):
            message = f"channels.tsv and the header differ in unit; used the {source}"
            notices.add(message, place, names)
    return replace(recording, signal=recording.signal * factors[:, None])
