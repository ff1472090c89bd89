"""What differs between the classes, what the model uses, and what more data would give."""
