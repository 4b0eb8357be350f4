/** Upper bounds in seconds. */
export const LATENCY_BUCKETS = Float64Array.of(
  0.00005,
  0.0001,
  0.00025,
  0.0005,
  0.001,
  0.0025,
  0.005,
  0.01,
  0.025,
  0.05,
  0.1,
  0.25,
  0.5,
  1,
  2.5,
  10,
);

/** Plain counters, which become Prometheus series only when scraped. */
export class RequestStats {
  total = 0;
  readonly errorsByStatus = new Map<number, number>();
  /** The last place is for requests slower than every bucket. */
  readonly latencies = new Float64Array(LATENCY_BUCKETS.length + 1);
  seconds = 0;

  record(status: number, seconds: number): void {
    this.total++;
    if (status >= 400) this.errorsByStatus.set(status, (this.errorsByStatus.get(status) ?? 0) + 1);
    let bucket = 0;
    while (bucket < LATENCY_BUCKETS.length && seconds > LATENCY_BUCKETS[bucket]) bucket++;
    this.latencies[bucket]++;
    this.seconds += seconds;
  }
}
