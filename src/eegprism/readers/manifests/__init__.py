"""Tables that list trials: reading a manifest, and drafting one from the names of files."""
