"""Choosing the EEG among the channels of a file, and making a ``Recording`` of it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from eegprism.core.errors import InputError
from eegprism.electrodes.biosemi import cap_of
from eegprism.electrodes.scalp import has_position, name_key, normalise_name
from eegprism.readers.limits import check_sfreq, check_shape
from eegprism.readers.notices import some_of
from eegprism.readers.signals.channel_names import Kind, classify, is_electrode, is_other
from eegprism.readers.trial import Reading, ReadOptions, Recording


def choose_channels(
    names: Sequence[str], reading: Reading, usable: Sequence[bool] | None = None
) -> dict[int, str]:
    """The index and the normalised name of each channel to read.

    ``usable`` is False for channels that the file itself declares to be something else.
    """
    options, place = reading.options, reading.name
    names = [name.replace("\0", " ").strip() for name in names]
    kinds = classify(names)
    if usable is not None:
        kinds = [kind if can else Kind.OTHER for kind, can in zip(kinds, usable, strict=True)]
    if options.channel_names:
        names, kinds = _renamed(names, kinds, options.channel_names, place)
    declared = set(map(name_key, options.declared_eeg))
    kept = {
        index: name
        for index, (name, kind) in enumerate(zip(names, kinds, strict=True))
        if kind is Kind.EEG
        or (kind is Kind.UNKNOWN and (options.keep_unknown or name_key(name) in declared))
        or (options.channels and name_key(name) in map(name_key, options.channels))
    }
    if not kept:
        raise InputError(
            f"{place} has no EEG channel (it has {some_of(names)}). If these are electrodes, "
            "name them with --channel-names, or in the manifest's channels column."
        )
    left_out = [(names[index], kind) for index, kind in enumerate(kinds) if index not in kept]
    note_left_out([name for name, kind in left_out if kind is Kind.OTHER], reading)
    unknown = [name for name, kind in left_out if kind is Kind.UNKNOWN]
    if unknown and not options.channels:
        message = "Left out channels that are no known electrodes; --channels can name them"
        reading.note(message, unknown)
    return _distinct(kept, place)


def channels_to_ask_for(channels: Sequence[str] | None) -> tuple[str, ...] | None:
    """As ``ReadOptions.channels``. Electrodes are read anyway, so their subsets share a store."""
    return tuple(channels) if channels and not all(map(is_electrode, channels)) else None


def make_recording(
    signal: np.ndarray, names: Sequence[str], sfreq: float, reading: Reading
) -> Recording:
    """The scalp EEG among ``(channel, time)`` microvolts."""
    check_shape(reading.name, *signal.shape)
    kept = choose_channels(names, reading)
    return checked_recording(signal[list(kept)], kept.values(), sfreq, reading.name)


def checked_recording(
    signal: np.ndarray, channels: Iterable[str], sfreq: float, place: object
) -> Recording:
    """A recording of channels that are already chosen. It may take ``signal`` over."""
    check_shape(place, *signal.shape)
    check_sfreq(place, sfreq)
    with np.errstate(over="ignore", invalid="ignore"):
        eeg = np.ascontiguousarray(signal, dtype=np.float32)
    eeg[np.isinf(eeg)] = np.nan
    return Recording(eeg, tuple(channels), float(sfreq))


def choose_sfreq(stated: float | None, reading: Reading) -> float:
    """The rate that a file states, or else the one that the user gave. They must agree."""
    given = reading.options.sfreq
    if stated is None:
        if given is None:
            raise InputError(
                f"{reading.name} does not state its sampling rate. "
                "Give it with --sfreq, or in the manifest's sfreq column."
            )
        return given
    check_given_sfreq(stated, given, reading.name)
    return stated


def check_given_sfreq(stated: float, given: float | None, place: object) -> None:
    if given is not None and not np.isclose(stated, given, rtol=1e-3):
        raise InputError(
            f"{place} is sampled at {stated:g} Hz, and {given:g} Hz was given. Drop "
            "--sfreq, or fill the manifest's sfreq column only for files that state no rate."
        )


def in_use(channels: Iterable[str], options: ReadOptions) -> list[str]:
    """Those of the kept channels that the user has not set aside, and so should hear about."""
    if options.channels is None:
        return list(channels)
    wanted = {name_key(form) for name in options.channels for form in (name, normalise_name(name))}
    return [name for name in channels if name_key(name) in wanted]


def note_left_out(names: Sequence[str], reading: Reading) -> None:
    if names and not reading.options.channels:
        reading.note("Left out as not scalp EEG", [name or "(no name)" for name in names])


def _renamed(
    names: list[str], kinds: list[Kind], given: Sequence[str], place: object
) -> tuple[list[str], list[Kind]]:
    """``given`` covers the EEG channels, those and the unknown ones, or every channel."""
    eeg = [index for index, kind in enumerate(kinds) if kind is Kind.EEG]
    possible = [index for index, kind in enumerate(kinds) if kind is not Kind.OTHER]
    choices = (eeg, possible, range(len(names)))
    indices = next((choice for choice in choices if len(choice) == len(given)), None)
    if indices is None:
        stated = [normalise_name(names[index]) for index in eeg]
        if stated == [normalise_name(name) for name in given if not is_other(name)]:
            return names, kinds
        raise InputError(
            f"{place} has {len(eeg)} EEG channels, and {len(given)} names were given "
            f"({some_of(given)}). Give --channel-names one name for each, or for each of all "
            f"its {len(names)} channels, with - for a channel to leave out."
        )
    counts = Counter(map(normalise_name, names))
    new_names, new_kinds = list(names), list(kinds)
    for index, name, kind in zip(indices, given, classify(given), strict=True):
        old_name = normalise_name(names[index])
        is_settled = kinds[index] is Kind.EEG and has_position(old_name) and counts[old_name] == 1
        if is_settled and not cap_of(names) and name != "-" and normalise_name(name) != old_name:
            raise InputError(
                f"{place} names its electrodes, and its {old_name} would become {name}. "
                "Drop --channel-names; --channels picks among the file's own."
            )
        stays_out = kind is Kind.OTHER or (kinds[index] is Kind.OTHER and not is_electrode(name))
        new_names[index] = names[index] if name == "-" else name
        new_kinds[index] = Kind.OTHER if stays_out else Kind.EEG
    return new_names, new_kinds


def _distinct(kept: Mapping[int, str], place: object) -> dict[int, str]:
    """Normalised names, except that one electrode against two references keeps them both."""
    short = {index: normalise_name(name) for index, name in kept.items()}
    counts = Counter(map(name_key, short.values()))
    channels = {
        index: kept[index] if counts[name_key(name)] > 1 and not kept[index].isalnum() else name
        for index, name in short.items()
    }
    counts = Counter(map(name_key, channels.values()))
    if repeated := dict.fromkeys(name for name in channels.values() if counts[name_key(name)] > 1):
        raise InputError(
            f"{place} has more than one channel named {some_of(repeated)}. Name its "
            f"{len(kept)} EEG channels with --channel-names, with - for one to leave out."
        )
    return channels
