import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { mediaRoute, type Route } from './route.js';

const PREFIX = 'sblp_gate_';

export type Sample<Label extends string> = readonly [labels: Record<Label, string>, value: number];

/**
 * A server's Prometheus metrics. Most are computed from one `Snapshot` at each scrape, so they are consistent
 * with each other and cost nothing between scrapes. Label values must come from the code or the
 * configuration, never from a peer.
 */
export class Metrics<Snapshot> {
  readonly route: Route;
  readonly #registry = new Registry();
  readonly #updates: ((snapshot: Snapshot) => void)[] = [];

  constructor(read: () => Snapshot | Promise<Snapshot>) {
    this.#addProcess();
    this.route = mediaRoute({
      name: 'getMetrics',
      method: 'GET',
      url: '/metrics',
      summary: 'Metrics for Prometheus',
      mediaType: this.#registry.contentType,
      handle: async () => {
        const snapshot = await read();
        for (const update of this.#updates) update(snapshot);
        return this.#registry.metrics();
      },
    });
  }

  /** A name that ends in `_total` makes a counter, and any other a gauge. */
  sampled<Label extends string>(
    name: string,
    help: string,
    labelNames: readonly Label[],
    samples: (snapshot: Snapshot) => number | readonly Sample<NoInfer<Label>>[],
  ): void {
    this.#sample(PREFIX + name, help, labelNames, samples);
  }

  /** A counter that the caller increments at each event, instead of one computed at each scrape. */
  counter<Label extends string>(name: string, help: string, labelNames: readonly Label[]): Counter<Label> {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.#registry] });
  }

  histogram(name: string, help: string, buckets: number[]): Histogram {
    return new Histogram({ name: PREFIX + name, help, buckets, registers: [this.#registry] });
  }

  #sample(
    name: string,
    help: string,
    labelNames: readonly string[],
    samples: (snapshot: Snapshot) => number | readonly Sample<string>[],
  ): void {
    const options = { name, help, labelNames, registers: [this.#registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    this.#updates.push((snapshot) => {
      const found = samples(snapshot);
      metric.reset();
      if (typeof found === 'number') metric.inc(found);
      else for (const [labels, value] of found) metric.inc(labels, value);
    });
  }

  /**
   * Replaces prom-client's default metrics, which keep a timer running and have names that promtool rejects.
   */
  #addProcess(): void {
    this.#sample('process_cpu_seconds_total', 'Processor time of all threads.', [], () => {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    });
    this.#sample('process_resident_memory_bytes', 'Resident memory.', [], () => process.memoryUsage.rss());
    this.#sample('process_start_time_seconds', 'When it started.', [], () => performance.timeOrigin / 1000);
  }
}
