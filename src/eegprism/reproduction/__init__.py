"""A paper's tables, as grids of recipes."""
