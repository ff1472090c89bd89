"""The steps of a study, one to a file or folder. Other commands take some of them."""
