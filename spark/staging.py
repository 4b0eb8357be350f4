from typing import Any

from pyspark.sql import SparkSession


class Staging:
    """A folder that the driver and the executors share, on any file system that Hadoop knows."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        self._location = location
        self._path: Any = spark.sparkContext._jvm.org.apache.hadoop.fs.Path
        self._files = self._path(location).getFileSystem(spark.sparkContext._jsc.hadoopConfiguration())

    def location_of(self, name: str) -> str:
        return f"{self._location}/{name}"

    def upload(self, local_path: str, name: str) -> str:
        self._files.copyFromLocalFile(self._path(f"file:{local_path}"), self._path(self.location_of(name)))
        return self.location_of(name)

    def download(self, name: str, local_path: str) -> None:
        self._files.copyToLocalFile(False, self._path(self.location_of(name)), self._path(f"file:{local_path}"), True)

    def remove(self) -> None:
        self._files.delete(self._path(self._location), True)
