"""Channel reduction, given something that scores a subset."""
