"""Fits what the worker planned. A stage or an estimator arrives as `{"class": ..., "params": ...}`."""

from typing import Any

from pyspark.ml import Pipeline, PipelineModel, classification, feature, regression
from pyspark.ml.stat import Summarizer
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

Planned = dict[str, Any]


def build(planned: Planned) -> Any:
    module = next(module for module in (feature, classification, regression) if hasattr(module, planned["class"]))
    return getattr(module, planned["class"])(**planned["params"])


def probabilities_of(rows: DataFrame) -> Column:
    """Through the JVM, since Spark 3's Python wrapper of this function needs pandas."""
    functions = rows.sparkSession.sparkContext._jvm.org.apache.spark.ml.functions
    return Column(functions.vector_to_array(rows["probability"]._jc, "float64"))


class Features:
    """Feature stages fitted on some rows, with those rows and the held-out ones ready for any estimator."""

    def __init__(self, stages: list[Planned], train: DataFrame, held: DataFrame) -> None:
        self.model: PipelineModel = Pipeline(stages=[build(stage) for stage in stages]).fit(train)
        self.train, self.held = (self._encode(rows) for rows in (train, held))

    def _encode(self, rows: DataFrame) -> DataFrame:
        kept = [name for name in ("row", "label", "weight", "offset") if name in rows.columns]
        return self.model.transform(rows).select("features", *kept).cache()

    def fit(self, planned: Planned) -> Any:
        estimator = build(planned)
        if estimator.hasParam("maxBins"):
            # Spark needs a bin for each category.
            attributes = self.train.schema["features"].metadata.get("ml_attr", {}).get("attrs", {})
            sizes = [len(attribute.get("vals", [])) for attribute in attributes.get("nominal", [])]
            estimator.setMaxBins(max([estimator.getMaxBins(), *sizes]))
        return estimator.fit(self.train)

    def score_held_rows(self, model: Any, task: str) -> DataFrame:
        rows = model.transform(self.held)
        if task == "regression":
            scores = F.array("prediction")
        else:
            probabilities = probabilities_of(rows)
            scores = F.array(probabilities[1]) if task == "binary" else probabilities
        return rows.select("row", "label", scores.alias("scores")).cache()

    def importances(self, model: Any) -> list[float]:
        """For each place of the feature vector: Spark's own for trees, or else the size of the standardised coefficient."""
        if hasattr(model, "featureImportances"):
            return model.featureImportances.toArray().tolist()
        slopes = (
            model.coefficientMatrix.toArray() if hasattr(model, "coefficientMatrix") else [model.coefficients.toArray()]
        )
        deviations = self.train.select(Summarizer.std(F.col("features"))).first()[0].toArray()
        return (sum(abs(row) for row in slopes) * deviations).tolist()
