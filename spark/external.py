"""Reads registered Parquet into Presage's cells: text stays text, and every other type becomes a double."""

from typing import Any, Optional
from urllib.parse import unquote

from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

DAY_MS = 86_400_000
PADDING = r"^[\s\p{Z}]+|[\s\p{Z}]+$"


def type_of(field: T.StructField) -> Optional[str]:
    if isinstance(field.dataType, T.NumericType):
        return "number"
    types = {
        "string": "text",
        "boolean": "boolean",
        "date": "date",
        "timestamp": "timestamp",
        "timestamp_ntz": "timestamp",
    }
    return types.get(field.dataType.typeName())


def cells_of(field: T.StructField, null_words: list[str]) -> Column:
    column = F.col("`" + field.name.replace("`", "``") + "`")
    kind = type_of(field)
    if kind == "text":
        text = F.regexp_replace(column, PADDING, "")
        return F.when(~text.isin(null_words), text)
    if kind == "date":
        return F.unix_date(column).cast("double") * DAY_MS
    if kind == "timestamp":
        return F.unix_millis(column.cast("timestamp")).cast("double")
    # Through its text, so that the float 0.1 is the 0.1 that a caller will send.
    number = (column.cast("string") if isinstance(field.dataType, T.FloatType) else column).cast("double")
    return F.when(F.abs(number) < float("inf"), number)


def open_files(spark: SparkSession, location: str) -> DataFrame:
    files = spark.read.parquet(location)
    # A streaming log in the folder can name files anywhere.
    inside = "/" + location.split("://")[-1].strip("/") + "/"
    if not all(f"/{unquote(uri).split(':', 1)[1].lstrip('/')}/".startswith(inside) for uri in files.inputFiles()):
        raise ValueError("The location refers to files outside itself.")
    return files


def describe(spark: SparkSession, location: str, null_words: list[str]) -> dict[str, Any]:
    files = open_files(spark, location)
    fields = [field for field in files.schema if type_of(field)]
    rows, *filled = files.agg(F.count(F.lit(1)), *[F.count(cells_of(field, null_words)) for field in fields]).first()
    return {
        "rows": rows,
        "columns": [
            {"name": field.name, "type": type_of(field), "missing": rows - count}
            for field, count in zip(fields, filled)
        ],
        "leftOut": [field.name for field in files.schema if not type_of(field)],
    }


def read(spark: SparkSession, location: str, columns: list[dict[str, str]], null_words: list[str]) -> DataFrame:
    """`row` counts from 0 through the files in the order of their names."""
    files = open_files(spark, location)
    fields = {field.name: field for field in files.schema}
    for column in columns:
        if column["name"] not in fields or type_of(fields[column["name"]]) != column["type"]:
            raise ValueError(
                f"The files no longer have the {column['type']} column {column['name']!r}. Refresh the dataset."
            )
    cells = [cells_of(fields[column["name"]], null_words).alias(column["storedAs"]) for column in columns]
    rows = files.select(*cells, F.col("_metadata.file_path").alias("file"), F.col("_metadata.row_index").alias("index"))
    first_row = F.sum("count").over(Window.orderBy("file")) - F.col("count")
    starts = rows.groupBy("file").count().select("file", first_row.alias("start"))
    numbered = rows.join(F.broadcast(starts), "file").withColumn("row", F.col("start") + F.col("index"))
    return numbered.drop("file", "index", "start")
