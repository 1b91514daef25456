// The setup that docs/tracing.md shows, for the test's own receiver. Tests load it with `--import`.
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-http');
  const { BatchSpanProcessor, NodeTracerProvider } = await import('@opentelemetry/sdk-trace-node');
  const exporter = new OTLPTraceExporter({ url: new URL(process.env.TEST_OTLP_URL).href });
  new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }).register();
}
