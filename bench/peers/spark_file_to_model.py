"""PySpark from a CSV file to a scored record: python spark_file_to_model.py DATA.csv PIPELINE.json THREADS

The pipeline must index, one-hot encode and assemble, as hotel-cancellation does. Spark starts and warms up once, and
prints `ready`. Then each number of trees on stdin makes it do the whole work and print `{"seconds": ..., "auc": ...}`.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pyspark.ml import Pipeline
from pyspark.ml.classification import GBTClassifier
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.sql import SparkSession

data_path, pipeline_path, threads = sys.argv[1:]
definition = json.loads(Path(pipeline_path).read_text())
indexer, _, assembler = definition["stages"]
texts, inputs, label = indexer["inputs"], assembler["inputs"], definition["label"]

spark = (
    SparkSession.builder.master(f"local[{threads}]")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.memory", "2g")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .config("spark.sql.shuffle.partitions", threads)
    .getOrCreate()
)
spark.sparkContext.setLogLevel("ERROR")


def file_to_model(trees):
    started = time.perf_counter()
    options = {"header": True, "inferSchema": True, "nullValue": "NULL"}
    rows = spark.read.csv(data_path, ignoreLeadingWhiteSpace=True, ignoreTrailingWhiteSpace=True, **options)
    rows = rows.select(label, *inputs).repartition(int(threads)).cache()
    train, test = rows.randomSplit([0.8, 0.2], seed=42)
    indexes, vectors = ([name + suffix for name in texts] for suffix in ("Index", "Vector"))
    stages = [
        StringIndexer(inputCols=texts, outputCols=indexes, handleInvalid="keep"),
        OneHotEncoder(inputCols=indexes, outputCols=vectors),
        VectorAssembler(inputCols=vectors + [name for name in inputs if name not in texts], outputCol="features"),
        GBTClassifier(labelCol=label, maxIter=trees, seed=42),
    ]
    model = Pipeline(stages=stages).fit(train)
    auc = BinaryClassificationEvaluator(labelCol=label).evaluate(model.transform(test))
    with TemporaryDirectory() as folder:
        model.save(f"{folder}/model")
        model.transform(test.limit(1)).select("probability").first()
        seconds = time.perf_counter() - started
    rows.unpersist(blocking=True)
    return {"seconds": seconds, "auc": auc}


file_to_model(trees=3)
print("ready", flush=True)
for line in sys.stdin:
    print(json.dumps(file_to_model(int(line))), flush=True)
spark.stop()
