"""How tables of trials or windows are grouped."""

import pandas as pd

TRIAL_COLUMNS = ["subject", "session", "trial"]
UNLABELLED = ""


def has_one_label(table: pd.DataFrame) -> pd.Series:
    """For each subject, whether all their labelled rows agree, as a patient's or a control's do."""
    labelled = table[table["label"] != UNLABELLED]
    return labelled.groupby("subject")["label"].nunique() == 1
