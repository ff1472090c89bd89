"""Where a live signal comes from, and where its answers and cued trials go."""
