import { AggregatorRegistry } from 'prom-client';

export type Labels = Partial<Record<string, string | number>>;

export interface Sample {
  labels: Labels;
  value: number;
  metricName?: string;
}

/** A metric in the JSON form that prom-client adds up across processes. */
export interface MetricFamily {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  values: Sample[];
}

export interface HistogramSeries {
  labels: Labels;
  /** For each bound, the observations above the previous one and up to it; then those above them all. */
  counts: Iterable<number>;
  sum: number;
}

function family(type: string, name: string, help: string, values: Sample[]): MetricFamily {
  return { name: `presage_${name}`, help, type, aggregator: 'sum', values };
}

export function counter(name: string, help: string, values: Sample[]): MetricFamily {
  return family('counter', name, help, values);
}

export function gauge(name: string, help: string, values: Sample[]): MetricFamily {
  return family('gauge', name, help, values);
}

export function histogram(name: string, help: string, bounds: ArrayLike<number>, all: HistogramSeries[]): MetricFamily {
  const values = all.flatMap(({ labels, counts, sum }) => {
    let total = 0;
    const buckets = Array.from(counts, (count, bucket) => ({
      metricName: `presage_${name}_bucket`,
      labels: { ...labels, le: bounds[bucket] ?? '+Inf' },
      value: (total += count),
    }));
    return [
      ...buckets,
      { metricName: `presage_${name}_sum`, labels, value: sum },
      { metricName: `presage_${name}_count`, labels, value: total },
    ];
  });
  return family('histogram', name, help, values);
}

/** Series with the same name and labels are added up. */
export function toPrometheusText(families: MetricFamily[]): Promise<string> {
  return AggregatorRegistry.aggregate([families]).metrics();
}
