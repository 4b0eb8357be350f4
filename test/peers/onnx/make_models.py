"""Trains scikit-learn and LightGBM models, saves them as ONNX in a folder, and prints their own answers as JSON."""

import json
import sys
from pathlib import Path

import lightgbm
import numpy as np
import onnx
import onnxmltools
import pandas as pd
from onnxmltools.convert.common.data_types import FloatTensorType as LightGbmInput
from skl2onnx import to_onnx
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, RandomForestClassifier
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

ROWS = 600
NUMBERS = ["nights", "rate"]
TEXTS = ["country", "meal"]

folder = Path(sys.argv[1])
random = np.random.default_rng(1)
table = pd.DataFrame(
    {
        "country": pd.Series(random.choice(["PRT", "NA", "日本"], ROWS), dtype=object),
        "nights": random.integers(1, 9, ROWS),
        "meal": pd.Series(random.choice(["BB", "HB"], ROWS), dtype=object),
        "rate": np.where(random.random(ROWS) < 0.1, np.nan, random.integers(40, 200, ROWS)).astype(np.float32),
    }
)
signal = (table.nights - 4) / 2 + (table.country == "PRT") + table.rate.fillna(300) / 100 + random.normal(size=ROWS)
cancelled = (signal > 1.5).astype(np.int64)
outcome = np.where(cancelled, "cancelled", "stayed")
risk = np.array(["low", "medium", "high"])[np.digitize(signal, [1, 2.5])]
matrix = table[NUMBERS].astype(np.float32)
answers = {}


def save(name, graph, model, data):
    onnx.save(graph, folder / f"{name}.onnx")
    sample = data.head(100)
    answers[name] = {"records": json.loads(sample.to_json(orient="records")), "predictions": model.predict(sample).tolist()}
    if hasattr(model, "predict_proba"):
        answers[name] |= {"classes": model.classes_.tolist(), "probabilities": model.predict_proba(sample).tolist()}


def save_pipeline(name, estimator, labels, unknown="ignore", **options):
    # Scaling in single precision can move a value across a tree's threshold, so trees get the numbers as they are.
    scales = not hasattr(estimator, "n_estimators")
    data = table if scales else table.astype({"nights": np.float32})
    scaler = StandardScaler(with_mean=scales, with_std=scales)
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown=unknown), TEXTS),
        (make_pipeline(SimpleImputer(strategy="median"), scaler), ["rate"]),
        (scaler, ["nights"]),
    )
    model = make_pipeline(columns, estimator).fit(data, labels)
    save(name, to_onnx(model, data.head(1), options={id(estimator): options} if options else None), model, data)


def save_lightgbm(name, estimator, labels, **options):
    model = estimator(n_estimators=20, verbose=-1, n_jobs=1).fit(matrix, labels)
    graph = onnxmltools.convert_lightgbm(model, initial_types=[("input", LightGbmInput([None, 2]))], **options)
    save(name, graph, model, matrix)


save_pipeline("logistic-zipmap", LogisticRegression(), cancelled)
save_pipeline("logistic-text-labels", LogisticRegression(), outcome, zipmap=False)
save_pipeline("logistic-strict", LogisticRegression(), cancelled, unknown="error")
save_pipeline("forest-zipmap", RandomForestClassifier(10, min_samples_leaf=5, random_state=1), risk)
save_pipeline("forest-binary", RandomForestClassifier(10, min_samples_leaf=5, random_state=1), cancelled, zipmap=False)
save_pipeline("network", MLPClassifier((4,), solver="lbfgs", max_iter=30, random_state=1), risk, zipmap=False)
save_pipeline("boosting", GradientBoostingRegressor(n_estimators=20, random_state=1), signal)
save_pipeline("ridge", Ridge(), signal)
save_pipeline("margins", LogisticRegression(), cancelled, zipmap=False, raw_scores=True)
save_lightgbm("lightgbm-binary", lightgbm.LGBMClassifier, cancelled)
save_lightgbm("lightgbm-multiclass", lightgbm.LGBMClassifier, risk, zipmap=False)
save_lightgbm("lightgbm-regression", lightgbm.LGBMRegressor, signal)

words = make_pipeline(TfidfVectorizer(), LogisticRegression()).fit(table.country + " " + table.meal, cancelled)
onnx.save(to_onnx(words, np.array(["PRT BB"])), folder / "tokenizer.onnx")
external = onnx.load(folder / "network.onnx")
for tensor in external.graph.initializer:
    if tensor.data_type == onnx.TensorProto.FLOAT:
        tensor.CopyFrom(onnx.numpy_helper.from_array(onnx.numpy_helper.to_array(tensor), tensor.name))
onnx.save(external, folder / "external.onnx", save_as_external_data=True, location="external.bin", size_threshold=0)

json.dump(answers, sys.stdout)
