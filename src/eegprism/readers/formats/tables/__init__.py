"""Tables of samples in text files, as people and devices write them."""
