"""What every other package needs: errors, files, progress, specs and digests."""
