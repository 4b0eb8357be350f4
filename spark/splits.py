"""Splits by hashes and times, never by partitions, so the sides are the same on any cluster."""

from typing import Optional

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

QUANTILE_ERROR = 1e-5
HASH_RANGE = 2**40
# As in src/ml/evaluation/equal-rows.ts: when rows with equal inputs are cases of their own, and not copies.
FEW_DISTINCT_SHARE, FEW_DISTINCT_SHARE_IF_MIXED, MIXED_SHARE = 0.1, 0.5, 0.3
LARGE_BLOCK_ROWS, LARGE_BLOCK_SHARE = 20, 0.005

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


def identity_of(rows: DataFrame, inputs: list[str]) -> Column:
    """Equal for copies of a row. Where equal inputs are ordinary, a row's number tells it from its equals."""
    key = F.xxhash64(F.lit(0), *inputs)
    is_mixed = (F.min("label") != F.max("label")).alias("is_mixed")
    blocks = rows.groupBy(key.alias("key")).agg(F.count("*").alias("size"), is_mixed)
    distinct, total, mixed = blocks.agg(
        F.count("*"), F.sum("size"), F.sum(F.col("size") * F.col("is_mixed").cast("int"))
    ).first()
    if distinct == 0:
        return key
    if distinct < total * (FEW_DISTINCT_SHARE_IF_MIXED if mixed > MIXED_SHARE * total else FEW_DISTINCT_SHARE):
        return F.xxhash64(key, "row")
    large = blocks.where(F.col("size") >= max(LARGE_BLOCK_ROWS, LARGE_BLOCK_SHARE * total)).collect()
    return F.when(key.isin([block.key for block in large]), F.xxhash64(key, "row")).otherwise(key) if large else key


def split_rows(rows: DataFrame, kind: str, share: float, columns: list[str], seed: int) -> DataFrame:
    """Adds `position` and `test`. The kind `inputs` is a stable split without keys, whose columns leave out the label."""
    if kind == "inputs":
        rows, kind, columns = rows.withColumn("identity", identity_of(rows, columns)), "stable", ["identity"]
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
