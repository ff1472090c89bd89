"""Emotion recognition from EEG images, with channel reduction and scores that do not leak."""

__version__ = "0.1.0"
