"""Renderers: modules that turn windows of EEG into images, on the windows' device."""

from eegprism.render.band_features import BandFeatureMap, BandFeatures
from eegprism.render.band_power import BandPower
from eegprism.render.base import Renderer
from eegprism.render.differential_entropy import DifferentialEntropy
from eegprism.render.foundation_input import FoundationInput
from eegprism.render.gramian import GramianField
from eegprism.render.hemispheres import Hemispheres
from eegprism.render.prism_spectra import PrismSpectra
from eegprism.render.prism_views import PrismViews
from eegprism.render.raw import Raw
from eegprism.render.rpsd_map import RpsdMap
from eegprism.render.spectrogram import Spectrogram
from eegprism.render.stft_ace import StftAce
from eegprism.render.tangent_space import TangentSpace
from eegprism.render.ten_features import TenFeatures
from eegprism.render.wavelet_map import WaveletMap
from eegprism.render.wavelet_matrix import WaveletMatrix
from eegprism.render.whitened_views import WhitenedViews

__all__ = [
    "BandFeatureMap",
    "BandFeatures",
    "BandPower",
    "DifferentialEntropy",
    "FoundationInput",
    "GramianField",
    "Hemispheres",
    "PrismSpectra",
    "PrismViews",
    "Raw",
    "Renderer",
    "RpsdMap",
    "Spectrogram",
    "StftAce",
    "TangentSpace",
    "TenFeatures",
    "WaveletMap",
    "WaveletMatrix",
    "WhitenedViews",
]
