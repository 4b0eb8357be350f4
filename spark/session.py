"""The calls that a worker can make. src/spark/job-calls.ts describes them from its side."""

import json
from typing import Any, Optional

import external
from fitting import Features, Planned
from metrics import Metrics, measure
from pyspark.ml import PipelineModel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from splits import make_folds, split_rows, uniform
from staging import Staging

SETTINGS = {"spark.sql.caseSensitive": "true", "spark.sql.session.timeZone": "UTC", "spark.sql.ansi.enabled": "false"}


def with_class_indexes(rows: DataFrame, cells: list[Any]) -> DataFrame:
    """The metadata tells Spark of a class even if no training row has it."""
    index = F.call_function("array_position", F.array(*map(F.lit, cells)), F.col("label")) - 1
    metadata = {"ml_attr": {"type": "nominal", "num_vals": len(cells)}}
    return rows.withColumn("label", index.cast("double")).withMetadata("label", metadata)


class Session:
    def __init__(self) -> None:
        self.spark: Any = None
        self.staging: Optional[Staging] = None
        self.is_closed = False
        self.fold_features: dict[tuple[int, str], Features] = {}

    def start(self, staging: Optional[str] = None) -> None:
        self.spark = SparkSession.builder.config(map=SETTINGS).getOrCreate()
        self.spark.sparkContext.setLogLevel("WARN")
        self.staging = Staging(self.spark, staging) if staging else None

    def close(self) -> None:
        if self.spark is None:
            return
        try:
            # Executors go first, so that none writes to the staging folder after it is removed.
            self.spark.stop()
        finally:
            if self.staging:
                self.staging.remove()
        self.is_closed = True

    def describe(self, location: str, null_words: list[str]) -> dict[str, Any]:
        return external.describe(self.spark, location, null_words)

    def load(self, source: dict[str, Any], derived: list[dict[str, Any]], most_labels: int) -> dict[str, Any]:
        """`derived` adds copies of columns, perhaps with their gaps filled: `label`, `weight` and `offset` among them."""
        if "location" in source:
            rows = external.read(self.spark, source["location"], source["columns"], source["null_words"])
        else:
            rows = self.spark.read.parquet(self.staging.upload(source["file"], "dataset.parquet"))
        parallelism = self.spark.sparkContext.defaultParallelism
        if rows.rdd.getNumPartitions() < parallelism:
            rows = rows.repartition(parallelism, "row").sortWithinPartitions("row")
        rows = rows.withColumns({copy["name"]: F.coalesce(copy["from"], F.lit(copy.get("fill"))) for copy in derived})
        self.rows = rows.dropna(subset=[name for name in ("label", "weight", "offset") if name in rows.columns]).cache()
        labels = self.rows.groupBy("label").count().limit(most_labels).collect()
        return {"usableRows": self.rows.count(), "labels": [list(label) for label in labels]}

    def split(self, kind: str, share: float, columns: list[str], seed: int, target: dict[str, Any]) -> dict[str, int]:
        self.target, self.by_time = target, kind == "time"
        self.sides = split_rows(self.rows, kind, share, columns, seed)
        self.counts = {True: 0, False: 0, **dict(self.sides.groupBy("test").count().collect())}
        labelled = with_class_indexes(self.sides, target["cells"]) if target["cells"] else self.sides
        self.train, self.test = labelled.where("NOT test"), labelled.where("test")
        return {"train": self.counts[False], "test": self.counts[True]}

    def sample(self, test: bool, columns: list[str], most: int, path: str) -> None:
        self._bring_back(self.sides.where(F.col("test") == test).select("row", *columns), self.counts[test], most, path)

    def fold(self, resampling: dict[str, Any]) -> int:
        self.folds = make_folds(self.train, self.by_time, **resampling)
        return len(self.folds)

    def trial(self, fold: int, stages: list[Planned], estimator: Planned, family: Any = None) -> Metrics:
        key = (fold, json.dumps(stages))
        if key not in self.fold_features:
            if any(side.isEmpty() for side in self.folds[fold]):
                raise ValueError("A fold has no rows. Use fewer folds, or more data.")
            self.fold_features[key] = Features(stages, *self.folds[fold])
        features = self.fold_features[key]
        scored = features.score_held_rows(features.fit(estimator), self.target["task"])
        try:
            return measure(scored, self.target, family)
        finally:
            scored.unpersist()

    def encode(self, stages: list[Planned]) -> None:
        self.features = Features(stages, self.train, self.test)

    def fit(self, estimator: Planned, path: str) -> list[float]:
        self.model = self.features.fit(estimator)
        PipelineModel([*self.features.model.stages, self.model]).save(self.staging.location_of("model"))
        self.staging.download("model", path)
        return self.features.importances(self.model)

    def evaluate(self, most: int, path: str, family: Any = None) -> dict[str, Metrics]:
        scored = self.features.score_held_rows(self.model, self.target["task"])
        guess = self._constant_guess()
        columns = [F.col("scores")[place].alias(f"score{place}") for place in range(len(guess))]
        self._bring_back(scored.select("row", "label", *columns), self.counts[True], most, path)
        guessed = scored.withColumn("scores", F.array(*map(F.lit, guess)))
        return {
            "metrics": measure(scored, self.target, family),
            "baseline": measure(guessed, {**self.target, "threshold": 0.5}, family),
        }

    def _constant_guess(self) -> list[float]:
        if self.target["task"] != "multiclass":
            return [self.train.agg(F.avg("label")).first()[0]]
        counts = dict(self.train.groupBy("label").count().collect())
        return [counts.get(index, 0) / self.counts[False] for index in range(len(self.target["cells"]))]

    def _bring_back(self, rows: DataFrame, count: int, most: int, path: str) -> None:
        """Leaves about `most` of the rows, in their order, in one Parquet file in the worker's folder `path`."""
        name = path.rsplit("/", 1)[-1]
        kept = rows.where(uniform(["row"], -2) < most / max(count, 1))
        kept.repartition(1).sortWithinPartitions("row").write.parquet(self.staging.location_of(name))
        self.staging.download(name, path)
