import type { FastifyInstance } from 'fastify';
import type { Guard } from './callers.ts';

/** A counter if its name ends in `_total`, and otherwise a gauge. */
export type Metric = { name: string; help: string } & (
  { value: number } | { label: string; values: Iterable<[string, number]> }
);

/** Serves `/metrics`. Figures are gathered when they are asked for, so they cost nothing in between. */
export function serveMetrics(app: FastifyInstance, guard: Guard, gather: () => Metric[]): void {
  app.get('/metrics', async (request, reply) => {
    await guard.admit(request, ['operator', 'metrics']);
    const { Counter, Gauge, Registry } = await import('prom-client');
    const registry = new Registry();
    for (const metric of [...gather(), ...processMetrics()]) {
      const labelNames = 'label' in metric ? [metric.label] : [];
      const settings = { name: metric.name, help: metric.help, labelNames, registers: [registry] };
      const series = metric.name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
      if ('value' in metric) series.inc(metric.value);
      else for (const [label, value] of metric.values) series.inc({ [metric.label]: label }, value);
    }
    return reply.type(registry.contentType).send(await registry.metrics());
  });
}

function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return [
    { name: 'process_cpu_seconds_total', help: 'User and system CPU time', value: (user + system) / 1e6 },
    { name: 'process_resident_memory_bytes', help: 'Resident memory', value: rss },
    { name: 'process_start_time_seconds', help: 'When it started', value: performance.timeOrigin / 1000 },
    { name: 'nodejs_heap_size_used_bytes', help: 'JavaScript heap in use', value: heapUsed },
  ];
}
