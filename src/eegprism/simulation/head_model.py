"""How dipoles in the cortex appear at the electrodes, by MNE's four-shell sphere."""

from collections.abc import Sequence

import mne
import numpy as np

from eegprism.electrodes.scalp import positions_3d

_HEAD_RADIUS_M = 0.09


def lead_field(channels: Sequence[str], dipoles: np.ndarray) -> np.ndarray:
    """``(channel, dipole, xyz)`` gains, for ``(dipole, xyz)`` places in head radii (below 0.9)."""
    with mne.use_log_level("error"):
        info = mne.create_info(list(channels), sfreq=1.0, ch_types="eeg")
        electrodes = dict(zip(channels, positions_3d(channels) * _HEAD_RADIUS_M, strict=True))
        info.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"))
        sphere = mne.make_sphere_model(r0=(0.0, 0.0, 0.0), head_radius=_HEAD_RADIUS_M)
        outward = dipoles / np.linalg.norm(dipoles, axis=1, keepdims=True)
        space = mne.setup_volume_source_space(pos={"rr": dipoles * _HEAD_RADIUS_M, "nn": outward})
        forward = mne.make_forward_solution(info, None, space, sphere, meg=False)
    return np.asarray(forward["sol"]["data"]).reshape(len(channels), len(dipoles), 3)
