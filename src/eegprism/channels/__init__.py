"""Channel reduction: ranking the channels, and finding how many of them a model needs."""
