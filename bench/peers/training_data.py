"""Reads what bench/support/training-data.ts wrote."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.metrics import r2_score, roc_auc_score


@dataclass
class TrainingData:
    """Features are column-major doubles, with category codes as numbers and NaN for missing."""

    task: str
    category_counts: list[int | None]
    features: np.ndarray
    labels: np.ndarray
    test_features: np.ndarray
    test_labels: np.ndarray

    def quality(self, predictions: np.ndarray) -> float:
        metric = roc_auc_score if self.task == "binary" else r2_score
        return float(metric(self.test_labels, predictions))


def load(folder: str) -> TrainingData:
    about = json.loads(Path(folder, "about.json").read_text())
    counts = about["categoryCounts"]
    train, test = (np.fromfile(Path(folder, name)).reshape(len(counts) + 1, -1) for name in ("train", "test"))
    return TrainingData(about["task"], counts, train[:-1].T, train[-1], test[:-1].T, test[-1])
