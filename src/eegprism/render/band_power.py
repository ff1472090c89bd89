"""The classical feature: log power per band."""

from collections.abc import Sequence

from torch import Tensor

from eegprism.render.base import Renderer
from eegprism.render.fourier import FIVE_BANDS, POWER_FLOOR, Band, WelchBands


class BandPower(Renderer):
    """Log Welch power, as ``(batch, channel, band)``.

    Args:
        bands: Pairs of lowest and highest frequency in Hz.
    """

    takes_whole_trials = True

    def __init__(self, bands: Sequence[Band] = FIVE_BANDS) -> None:
        super().__init__()
        self.bands = bands

    def prepare(self) -> None:
        self.power = WelchBands(self.sfreq, self.samples, self.bands)

    def measure(self, windows: Tensor) -> Tensor:
        return (self.power(windows) + POWER_FLOOR).log()
