"""One recipe on one split, and the trained model."""
