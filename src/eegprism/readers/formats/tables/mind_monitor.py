"""Mind Monitor exports from a Muse: band powers and sensors around the ``RAW_`` columns."""

import re
from dataclasses import replace

from eegprism.readers.formats.tables.layout import Layout

_RAW = re.compile(r"^RAW[_ ](?=TP9|AF7|AF8|TP10)", re.IGNORECASE)


def adapt(layout: Layout) -> Layout | None:
    raw = tuple(index for index, name in enumerate(layout.names) if _RAW.match(name))
    if not raw:
        return None
    return replace(layout, names=tuple(_RAW.sub("", name) for name in layout.names), electrodes=raw)
