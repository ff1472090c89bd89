"""What joins a network to Lightning: callbacks, provenance and checkpoints."""
