"""What every format needs to make a recording: channels, units, clocks, gaps and markers."""
