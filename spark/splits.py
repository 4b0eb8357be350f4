"""Splits by hashes and times, never by partitions, so the sides are the same on any cluster."""

from typing import Optional

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

QUANTILE_ERROR = 1e-5
HASH_RANGE = 2**40

Sides = tuple[DataFrame, DataFrame]


def uniform(columns: list[str], seed: int) -> Column:
    return F.pmod(F.xxhash64(F.lit(seed), *columns), F.lit(HASH_RANGE)) / HASH_RANGE


def position_of(kind: str, columns: list[str], seed: int) -> Column:
    """Rows that must stay together have equal positions, and the highest are held out."""
    if kind == "time":
        return F.coalesce(F.col(columns[0]), F.lit(-1e300))
    if kind == "group":
        return F.when(F.col(columns[0]).isNull(), uniform(["row"], seed)).otherwise(uniform(columns, seed))
    return uniform(columns if kind == "stable" else ["row"], seed + 1)


def above(rows: DataFrame, share: float) -> Column:
    """About the highest `share` of the rows, and at least those at the very top unless that is all of them."""
    lowest, cut, highest = rows.approxQuantile("position", [0.0, 1 - share, 1.0], QUANTILE_ERROR)
    return F.col("position") >= highest if lowest < cut == highest else F.col("position") > cut


def split_rows(rows: DataFrame, kind: str, share: float, columns: list[str], seed: int) -> DataFrame:
    """Adds `position` and `test`."""
    rows = rows.withColumn("position", position_of(kind, columns, seed))
    if kind == "none":
        return rows.withColumn("test", F.lit(False))
    if kind == "stable":
        return rows.withColumn("test", uniform(columns, -1) < share)
    return rows.withColumn("test", uniform(["row"], seed) < share if kind == "random" else above(rows, share))


def make_folds(rows: DataFrame, by_time: bool, folds: Optional[int] = None, validation: float = 0.0) -> list[Sides]:
    """By time, each fold trains only on what came before its validation rows."""
    if folds is None:
        held = above(rows, validation)
        return [(rows.where(~held), rows.where(held))]
    bands = folds + by_time
    cuts = rows.approxQuantile("position", [band / bands for band in range(1, bands)], QUANTILE_ERROR)
    band = sum((F.col("position") > cut).cast("int") for cut in cuts)
    return [
        (rows.where(band < held if by_time else band != held), rows.where(band == held))
        for held in range(int(by_time), bands)
    ]
