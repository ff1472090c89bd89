"""The table of embeddings, and the classifiers fitted on it."""
