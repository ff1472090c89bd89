import numpy as np
import pytest
from scipy.signal import resample_poly

from eegprism.readers import ReadOptions, read_recording
from tests.studies import experiment


@pytest.fixture(scope="session")
def fitted(strong):
    made = experiment(strong, "band_shape_lr")
    return made.fit(made.splits[0])


@pytest.fixture(scope="session")
def checkpoint(fitted, tmp_path_factory):
    fitted.model.save(path := tmp_path_factory.mktemp("live") / "model.ckpt")
    return path


@pytest.fixture(scope="session")
def stranger(strong, fitted):
    """40 s of a person whom the model never saw, at 250 Hz."""
    files = sorted(strong.glob(f"{fitted.predictions()['subject'][0]}_*.edf"))[:5]
    signal = np.hstack([read_recording(file, ReadOptions()).signal for file in files])
    return resample_poly(signal, 125, 64, axis=1)
