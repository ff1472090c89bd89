"""Embeddings: their export, their table, and the classifiers fitted on them."""
