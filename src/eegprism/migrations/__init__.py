"""Stored files of earlier formats, brought to the current one as they are read."""
