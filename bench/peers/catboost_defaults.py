"""python catboost_defaults.py FILE LABEL TASK FOLD: trains on the other folds, and prints that fold's loss and the seconds."""

import json
import sys
import time

import numpy as np
import pandas as pd
from catboost import CatBoostClassifier, CatBoostRegressor

SMALLEST_CHANCE = 1e-6


def main(path: str, label: str, task: str, fold: str) -> None:
    table = pd.read_csv(path)
    is_test = table.pop("fold") == int(fold)
    labels = table.pop(label)
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table[texts] = table[texts].astype(object).fillna("").astype(str)
    learner = CatBoostRegressor if task == "regression" else CatBoostClassifier
    model = learner(cat_features=texts, thread_count=2, verbose=False, allow_writing_files=False)
    started = time.perf_counter()
    model.fit(table[~is_test], labels[~is_test])
    seconds = time.perf_counter() - started
    actual = labels[is_test].to_numpy()
    if task == "regression":
        loss = np.sqrt(np.mean((model.predict(table[is_test]) - actual) ** 2))
    else:
        chances = (model.predict_proba(table[is_test]) * (actual[:, None] == model.classes_)).sum(axis=1)
        loss = -np.mean(np.log(np.maximum(chances, SMALLEST_CHANCE)))
    print(json.dumps({"loss": float(loss), "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
