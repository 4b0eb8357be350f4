"""Reads registered Parquet into Presage's cells: text stays text, and every other type becomes a double."""

import json
from typing import Any, Optional
from urllib.parse import unquote

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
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


def without_scheme(uri: str) -> str:
    return f"/{uri.split(':', 1)[1].strip('/')}/"


def check_inside(spark: SparkSession, location: str, files: DataFrame) -> None:
    """A streaming log in the folder can name files anywhere."""
    path = spark.sparkContext._jvm.org.apache.hadoop.fs.Path(location)
    # Hadoop completes hdfs:///path with the default name node, and names the files that way.
    qualified = path.getFileSystem(spark.sparkContext._jsc.hadoopConfiguration()).makeQualified(path)
    inside = without_scheme(qualified.toString())
    if not all(without_scheme(unquote(uri)).startswith(inside) for uri in files.inputFiles()):
        raise ValueError("The location refers to files outside itself.")


def footer_fields(spark: SparkSession, uri: str) -> list[T.StructField]:
    """A file's columns, converted one by one. One that Spark has no type for comes as void."""
    jvm = spark.sparkContext._jvm
    parquet = jvm.org.apache.parquet
    path = jvm.org.apache.hadoop.fs.Path(jvm.java.net.URI(uri))
    file = parquet.hadoop.util.HadoopInputFile.fromPath(path, spark.sparkContext._jsc.hadoopConfiguration())
    reader = parquet.hadoop.ParquetFileReader.open(file)
    columns = reader.getFileMetaData().getSchema().getFields()
    reader.close()
    settings = spark._jsparkSession.sessionState().conf()
    converter = jvm.org.apache.spark.sql.execution.datasources.parquet.ParquetToSparkSchemaConverter(settings)

    def convert(column: Any) -> T.StructField:
        try:
            converted = converter.convert(parquet.schema.MessageType("one", [column]))
            return T.StructType.fromJson(json.loads(converted.json()))[0]
        except (PySparkException, Py4JJavaError):
            return T.StructField(column.getName(), T.NullType())

    return [convert(column) for column in columns]


def open_files(spark: SparkSession, location: str) -> tuple[DataFrame, list[str]]:
    """The columns that Presage reads, and the names of the others."""
    try:
        files = spark.read.parquet(location)
        check_inside(spark, location, files)
        fields = files.schema.fields
    except (PySparkException, Py4JJavaError):
        # Spark infers no schema at all if one column is beyond it, as nanoseconds are. Given any, it lists the files.
        files = spark.read.schema("unused int").parquet(location)
        check_inside(spark, location, files)
        if not files.inputFiles():
            raise
        fields = footer_fields(spark, min(files.inputFiles()))
    left_out = [field.name for field in fields if not type_of(field)]
    if left_out:
        files = spark.read.schema(T.StructType([field for field in fields if type_of(field)])).parquet(location)
        check_inside(spark, location, files)
    return files, left_out


def describe(spark: SparkSession, location: str, null_words: list[str]) -> dict[str, Any]:
    files, left_out = open_files(spark, location)
    fields = [field for field in files.schema if type_of(field)]
    rows, *filled = files.agg(F.count(F.lit(1)), *[F.count(cells_of(field, null_words)) for field in fields]).first()
    return {
        "rows": rows,
        "columns": [
            {"name": field.name, "type": type_of(field), "missing": rows - count}
            for field, count in zip(fields, filled)
        ],
        "leftOut": left_out,
    }


def read(spark: SparkSession, location: str, columns: list[dict[str, str]], null_words: list[str]) -> DataFrame:
    """`row` counts from 0 through the files in the order of their names."""
    files, _ = open_files(spark, location)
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
