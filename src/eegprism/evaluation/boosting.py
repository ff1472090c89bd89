"""Fitting a classifier on a table of embeddings, with the split that the table has."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import torch

from eegprism.classifiers.classifier import Classifier, fit_classifier
from eegprism.classifiers.table import Embeddings
from eegprism.core.specs import Arguments
from eegprism.data.protocols import Protocol
from eegprism.stats.resampling import Bootstrap, Resampler
from eegprism.stats.scores import codes
from eegprism.training.model import label_probabilities


def table_resampler(table: Embeddings) -> Resampler:
    known_people = Protocol(table.origin["protocol"]).tests_known_people
    return partial(Bootstrap, per_person_models=known_people)


def classify_table(
    table: Embeddings, settings: Classifier, classes: Sequence[str]
) -> tuple[pd.DataFrame, Arguments]:
    """Predictions for the test rows, and the tuned parameters. Pooled channels are a row each."""
    split, labels = table.split(), codes(table.ids["label"], classes)
    fitted, _ = fit_classifier(settings, table.values, labels, len(classes), split, table.groups)
    parts = torch.tensor(table.values[split.test]).split(1024)
    probabilities = torch.cat([fitted.per_row(part) for part in parts]).numpy()
    ids = table.ids.iloc[split.test.repeat(probabilities.shape[1])].drop(columns="role")
    predicted = label_probabilities(probabilities.reshape(len(ids), -1), classes)
    return pd.concat([ids.reset_index(drop=True), predicted], axis=1), fitted.parameters
