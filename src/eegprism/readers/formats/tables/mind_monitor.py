"""Mind Monitor exports from a Muse: band powers and sensors around the ``RAW_`` columns."""

from dataclasses import replace

from eegprism.readers.formats.tables.layout import Layout

_PREFIX = "RAW_"


def adapt(layout: Layout) -> Layout | None:
    if f"{_PREFIX}TP9" not in map(str.upper, layout.names):
        return None
    raw = tuple(i for i, name in enumerate(layout.names) if name.upper().startswith(_PREFIX))
    names = (name[len(_PREFIX) :] if i in raw else name for i, name in enumerate(layout.names))
    return replace(layout, names=tuple(names), electrodes=raw)
