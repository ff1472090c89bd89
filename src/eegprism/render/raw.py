"""The signal itself."""

from eegprism.render.base import Renderer


class Raw(Renderer):
    """``(batch, channel, time)``, standardised per channel."""

    shared_axes = (2,)
