import { collectDefaultMetrics, Registry } from 'prom-client';
import type { MetricFamily } from './metric-family.js';

/** Starts watching this process, and returns a way to read its figures. */
export function watchProcess(): () => Promise<MetricFamily[]> {
  const register = new Registry();
  collectDefaultMetrics({ register });
  return async () => {
    const families = (await register.getMetricsAsJSON()) as unknown as MetricFamily[];
    // prom-client names three gauges as if they were counters, which Prometheus's linter refuses.
    return families.filter(({ name, type }) => type === 'counter' || !name.endsWith('_total'));
  };
}
