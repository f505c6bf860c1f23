import { Injectable } from '@nestjs/common';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

/** Counters and histograms are this process's own. Gauges are read from the database, so all coordinators agree. */
@Injectable()
export class Metrics {
  readonly registry = new Registry();
  private readonly registers = [this.registry];

  readonly requests = new Histogram({
    name: 'tributary_http_request_duration_seconds',
    help: 'Time to answer an API request.',
    labelNames: ['method', 'route', 'status'],
    registers: this.registers,
  });
  readonly runs = new Histogram({
    name: 'tributary_run_duration_seconds',
    help: 'Time from the start of a run to its end.',
    labelNames: ['status'],
    buckets: [0.25, 1, 5, 30, 300, 3600, 86_400],
    registers: this.registers,
  });
  readonly messages = this.counter('tributary_site_messages_total', 'Messages from sites.');
  readonly webhooks = this.counter('tributary_webhook_attempts_total', 'Attempts to deliver a webhook.');
  readonly openRuns = this.gauge('tributary_open_runs', 'Runs that are collecting or computing.');
  readonly deadLetters = this.gauge('tributary_dead_letters', 'Dead letters that nobody has dismissed.');
  readonly queueUp = this.gauge('tributary_queue_up', '1 if the queue answers.');
  readonly lastContact = this.gauge(
    'tributary_site_last_contact_timestamp_seconds',
    'When an active site was last heard from.',
    ['site'],
  );

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  private counter(name: string, help: string): Counter {
    return new Counter({ name, help, labelNames: ['outcome'], registers: this.registers });
  }

  private gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name, help, labelNames, registers: this.registers });
  }
}
