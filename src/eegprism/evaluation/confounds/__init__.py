"""Checks for what else could explain a held-out score, one file for each kind."""
