import type { Info } from '@temporalio/activity';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import { logFieldsOf, TRACE_LIMITS, withinLimit } from '../../contract/temporal/trace.js';
import { activeTrace, isTracing, type OwnSpan, startSpan } from '../../contract/tracing/spans.js';
import type { Outcome, Report } from './decisions/outcome.js';
import { runIdOf, type StepHost } from './host.js';
import type { KeptLog } from './log-keeper.js';

interface Subject {
  name: string;
  call: StepCall;
  info: Info;
  /** The attempt's number, as the step sees it. */
  number: number;
  /** How many earlier attempts were lost, and their spans with them. */
  crashes?: number;
}

const OUTCOMES: Record<Report['tell'], string> = {
  complete: 'succeeded',
  fail: 'failed',
  retry: 'retrying',
  postpone: 'interrupted',
  canceled: 'canceled',
};

export interface ObservedAttempt {
  log: Log;
  span?: AttemptSpan;
  keptLog?: KeptLog;
}

/** Returns an attempt's logger, and its span if this process traces. Either way, the logger names the trace. */
export function observeAttempt(host: StepHost, subject: Subject): ObservedAttempt {
  const { name, call, info, number } = subject;
  const log = host.log({ run: runIdOf(info), step: name, attempt: number });
  const span = isTracing() ? new AttemptSpan(subject) : undefined;
  const keptLog = host.logKeeper?.open(name, info, number);
  const hasTrace = span ?? call.trace;
  if (!hasTrace && !keptLog) return { log };
  const at =
    (level: keyof Log): Log[keyof Log] =>
    (message, fields) => {
      keptLog?.add(level, message, fields);
      log[level](message, hasTrace ? { ...(span?.logFields() ?? logFieldsOf(call.trace)), ...fields } : fields);
    };
  return { span, keptLog, log: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') } };
}

/** The span of one attempt, which all items of a batch share. An attempt that is only postponed has none. */
export class AttemptSpan {
  private span?: OwnSpan;
  private last?: Outcome;
  private refusal?: OutlastError;
  /** The span includes the wait for a process or for a rate limit. */
  private readonly startMs = Date.now();

  constructor(private readonly subject: Subject) {}

  /** Wraps one call of the step's code. `item` is its index in a map. */
  async around(item: number | undefined, tryCode: () => Promise<Outcome>): Promise<Outcome> {
    const span = this.begin();
    if (!span) return tryCode();
    const isTraced = (item ?? 0) < TRACE_LIMITS.itemsOfMap;
    const outcome = (this.last = await (isTraced ? span.run(tryCode) : span.runMuted(tryCode)));
    const error = errorIn(outcome);
    if (error) span.record(error, { 'outlast.item': item });
    return outcome;
  }

  /** The step returned, but its result cannot be stored, which fails the step. */
  refuseResult(error: OutlastError): void {
    this.refusal = error;
    this.span?.record(error);
  }

  /** `given` is absent if the attempt was cut off before it had one. */
  end(given?: Report): void {
    const report: Report | undefined = this.refusal ? { tell: 'fail', error: this.refusal } : given;
    const error = report?.tell === 'fail' || report?.tell === 'retry' ? report.error : undefined;
    const span = error ? this.begin() : this.span;
    if (!span) return;
    if (error) span.fail(error);
    const isNotYet = report?.tell === 'postpone' && this.last?.kind === 'foundNothing';
    span.set({ 'outlast.outcome': isNotYet ? 'not_yet' : OUTCOMES[report?.tell ?? 'postpone'] });
    span.end();
  }

  /** Names the step's own span if one is active, and otherwise the attempt's. */
  logFields(): ReturnType<typeof logFieldsOf> {
    const own = logFieldsOf(this.span?.ref ?? this.subject.call.trace);
    const active = logFieldsOf(activeTrace());
    return active.trace_id === own.trace_id ? active : own;
  }

  private begin(): OwnSpan | undefined {
    const { name, call, info, number, crashes } = this.subject;
    // The calls of a poll do not count as attempts of its step.
    const nth = call.pollEveryMs === undefined ? number : info.attempt;
    return (this.span ??= startSpan(`step ${name}`, {
      kind: 'consumer',
      startMs: this.startMs,
      parent: call.trace && withinLimit(call.trace, nth, TRACE_LIMITS.attemptsOfCall),
      attributes: {
        'outlast.run.id': runIdOf(info),
        'outlast.operation': info.workflowType,
        'outlast.step': name,
        'outlast.attempt': number,
        'outlast.crashes': crashes || undefined,
        'outlast.batch.offset': call.batch?.offset,
        'outlast.local': info.isLocal || undefined,
        'outlast.rollback': call.shielded,
      },
    }));
  }
}

function errorIn(outcome: Outcome): OutlastError | undefined {
  if (outcome.kind === 'crashed') return new OutlastError('worker_lost', outcome.message);
  return outcome.kind === 'failed' ? outcome.error : undefined;
}
