"""Whether a model's probabilities mean what they say."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegprism.records.findings import Reliability
from eegprism.stats.scores import probability_columns

_MOST_BINS = 10
_FEWEST_IN_A_BIN = 20


def reliability(predictions: pd.DataFrame, classes: Sequence[str]) -> Reliability:
    """scikit-learn's ``calibration_curve`` does not give the bins' sizes, which the error needs."""
    confidence = predictions[probability_columns(classes)].max(axis="columns").astype(float)
    count = int(np.clip(len(confidence) // _FEWEST_IN_A_BIN, 1, _MOST_BINS))
    edges = np.quantile(confidence, np.linspace(0, 1, count + 1))[1:-1]
    table = pd.DataFrame(
        {"said": confidence, "right": predictions["predicted"] == predictions["label"]}
    )
    bins = table.groupby(np.searchsorted(edges, confidence))
    means = bins.mean()
    return {
        "confidence": means["said"].tolist(),
        "accuracy": means["right"].tolist(),
        "calibration_error": float(
            np.average(abs(means["said"] - means["right"]), weights=bins.size())
        ),
        "windows": len(table),
    }
