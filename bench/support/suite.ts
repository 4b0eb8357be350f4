export interface BenchOptions {
  /** The folder of public datasets, from PRESAGE_TEST_DATA. */
  dataFolder: string | undefined;
  /** A temporary folder that is removed afterwards. */
  scratch: string;
  repeats: number;
}

/** One row of the results table. */
export interface Comparison {
  work: string;
  /** Our figure with its unit and, for training, the test quality. */
  ours: string;
  /** The peer's name and figure. */
  peer: string;
  /** The ratio, with what it means: `2.3× as fast`. */
  ratio: string;
}

/** The default export of each file in `bench/suites`. */
export type Suite = (options: BenchOptions) => AsyncIterable<Comparison> | Iterable<Comparison>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Takes turns among the contenders, so that a noisy moment falls on all of them, and returns each one's results. */
export async function interleave<Result>(
  repeats: number,
  contenders: readonly (() => Result | Promise<Result>)[],
): Promise<Result[][]> {
  const results = contenders.map((): Result[] => []);
  for (let repeat = 0; repeat < repeats; repeat++) {
    for (const [index, contender] of contenders.entries()) results[index].push(await contender());
  }
  return results;
}
