"""Figures, each drawn from plain values, and their captions."""
