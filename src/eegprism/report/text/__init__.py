"""Results as sentences and tables, for the terminal, the page and a paper."""
