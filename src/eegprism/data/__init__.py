"""Preprocessing, the store, windows, splits and the LightningDataModule."""
