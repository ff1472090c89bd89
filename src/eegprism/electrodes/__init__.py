"""Where electrodes lie, and which of them a headset has."""
