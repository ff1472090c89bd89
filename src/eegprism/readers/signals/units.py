"""Units of voltage, however they are spelled."""

from collections.abc import Sequence

from eegprism.core.errors import InputError
from eegprism.readers.trial import Reading

_MICROVOLTS = {
    "v": 1e6,
    "volt": 1e6,
    "mv": 1e3,
    "millivolt": 1e3,
    "uv": 1.0,
    "μv": 1.0,  # both micro signs fold to this one
    "microv": 1.0,
    "microvolt": 1.0,
    "nv": 1e-3,
    "nanovolt": 1e-3,
}


def voltage_scale(unit: str) -> float | None:
    """Microvolts in one ``unit``, or None if it is no unit of voltage."""
    return _MICROVOLTS.get(unit.strip(" \t\0").casefold().removesuffix("s"))


def microvolts_per(unit: str | None, place: object) -> float:
    """The scale of a unit that the user gave. None means microvolts."""
    scale = 1.0 if unit is None else voltage_scale(unit)
    if scale is None:
        raise InputError(f"{place}: the unit is {unit!r}. Choose one of: V, mV, uV, nV.")
    return scale


def channel_scales(stated: Sequence[str], reading: Reading) -> list[float]:
    """Microvolts in one of each channel's numbers. A unit that the user gave overrules the file."""
    scales = [voltage_scale(unit) for unit in stated]
    if (given := reading.options.unit) is None:
        return [scale or 1.0 for scale in scales]
    chosen = microvolts_per(given, reading.name)
    overruled = [
        unit for unit, scale in zip(stated, scales, strict=True) if scale not in (None, chosen)
    ]
    if overruled:
        reading.note(f"Used the unit given, {given}, in place of the file's own", overruled)
    return [chosen] * len(scales)
