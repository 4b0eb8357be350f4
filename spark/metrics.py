"""Presage's metrics of rows that have a `label` and an array `scores`, computed on the cluster."""

import math
from typing import Any, Optional

from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

SMALLEST_PROBABILITY = 1e-15

Metrics = dict[str, Any]


def share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def unit_deviance(actual: Column, mean: Column, power: Optional[float]) -> Column:
    """In the Tweedie family of that power, or without one in the binomial family."""

    def log_ratio(value: Column, expected: Column) -> Column:
        return F.when(value == 0, 0.0).otherwise(value * F.log(value / expected))

    if power is None:
        return 2 * (log_ratio(actual, mean) + log_ratio(1 - actual, 1 - mean))
    if power == 0:
        return (actual - mean) ** 2
    if power == 1:
        return 2 * (log_ratio(actual, mean) - actual + mean)
    if power == 2:
        return 2 * (F.log(mean / actual) + actual / mean - 1)
    one, two = 1 - power, 2 - power
    return 2 * (actual**two / (one * two) - actual * mean**one / one + mean**two / two)


def regression_metrics(rows: DataFrame, family: Optional[dict[str, Any]]) -> Metrics:
    label, score = F.col("label"), F.col("scores")[0]
    mse, mae, variance, spread, bias, deviance = rows.agg(
        F.avg((label - score) ** 2),
        F.avg(F.abs(label - score)),
        F.var_pop(label),
        F.var_pop(score),
        F.avg(score - label),
        F.sum(unit_deviance(label, score, family.get("variancePower") if family else 0)),
    ).first()
    return {
        "rmse": math.sqrt(mse),
        "mse": mse,
        "mae": mae,
        "r2": 1 - mse / variance if variance else None,
        "explainedVariance": spread + bias**2,
        **({"deviance": deviance} if family else {}),
    }


def tally(rows: DataFrame, classes: list[Any], predicted: Column, probability: Column) -> tuple[Metrics, float]:
    """What all classifiers have, and the mean square of the probability that the actual class did not get."""
    clipped = F.least(F.greatest(probability, F.lit(SMALLEST_PROBABILITY)), F.lit(1 - SMALLEST_PROBABILITY))
    sums = F.count(F.lit(1)), F.sum(-F.log(clipped)), F.sum((1 - probability) ** 2)
    cells = rows.groupBy(F.col("label").cast("int"), predicted.cast("int")).agg(*sums).collect()
    counts = [[0] * len(classes) for _ in classes]
    for actual, guess, count, _, _ in cells:
        counts[actual][guess] = count
    total, loss, squares = (sum(cell[place] for cell in cells) for place in (2, 3, 4))
    accuracy = sum(row[index] for index, row in enumerate(counts)) / total
    metrics = {"logLoss": loss / total, "accuracy": accuracy, "confusion": {"labels": classes, "counts": counts}}
    return metrics, squares / total


def quality_for(counts: list[list[int]], index: int) -> Metrics:
    hits, actual, predicted = counts[index][index], sum(counts[index]), sum(row[index] for row in counts)
    return {
        "precision": share(hits, predicted),
        "recall": share(hits, actual),
        "f1": share(2 * hits, predicted + actual),
    }


def binary_metrics(rows: DataFrame, classes: list[Any], threshold: float) -> Metrics:
    score = F.col("scores")[0]
    metrics, brier = tally(rows, classes, score >= threshold, F.abs(1 - F.col("label") - score))
    counts = metrics["confusion"]["counts"]
    negatives, positives = map(sum, counts)

    def area(name: str) -> float:
        evaluator = BinaryClassificationEvaluator(rawPredictionCol="score", metricName=name, numBins=0)
        return evaluator.evaluate(rows.withColumn("score", score))

    return {
        "auc": area("areaUnderROC") if negatives and positives else None,
        "prAuc": area("areaUnderPR") if positives else None,
        "brier": brier,
        **quality_for(counts, 1),
        **metrics,
    }


def multiclass_metrics(rows: DataFrame, classes: list[Any]) -> Metrics:
    likeliest = F.expr("array_position(scores, array_max(scores)) - 1")
    metrics, _ = tally(rows, classes, likeliest, F.expr("scores[cast(label AS int)]"))
    counts = metrics["confusion"]["counts"]
    weighted = sum(sum(row) * quality_for(counts, index)["f1"] for index, row in enumerate(counts))
    return {"f1": weighted / sum(map(sum, counts)), **metrics}


def measure(rows: DataFrame, target: dict[str, Any], family: Optional[dict[str, Any]]) -> Metrics:
    if target["task"] == "binary":
        metrics = binary_metrics(rows, target["classes"], target["threshold"])
    elif target["task"] == "multiclass":
        metrics = multiclass_metrics(rows, target["classes"])
    else:
        metrics = regression_metrics(rows, family)
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in metrics.items()
    }
