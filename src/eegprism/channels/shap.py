"""Ranking by SHAP, which Malallah and Iqbal propose."""

import numpy as np

from eegprism.channels.problem import Found, Problem


def shap(problem: Problem) -> Found:
    importance = problem.scorer.attributions()
    return Found(problem.ranked(np.argsort(-importance)), importance=importance.tolist())
