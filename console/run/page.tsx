import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { RetryRunOptions } from '../../contract/client.js';
import { beganMsOf, isDelayed, isFinished, isPaused, type Run } from '../../contract/run.js';
import type { Timeline } from '../../contract/http/timeline.js';
import { endpoint, ROUTES } from '../../contract/http/routes.js';
import { client, type Operation } from '../api.js';
import { count, dateTime, roughly, span, until } from '../format.js';
import { useAction, useLive, useNow } from '../live.js';
import { Card, Copy } from '../parts/card.js';
import { Facts } from '../parts/facts.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';
import { Meter, percentOf, StatusBadge } from '../parts/status.js';
import { Tags } from '../parts/tags.js';
import { go, href } from '../route.js';
import { Holders } from './holders.js';
import { FailedStepLink } from './opened-step.js';
import { type OperatorRoutes, useOperatorRoutes } from './operator.js';
import { PausedSteps } from './paused.js';
import { Questions } from './questions.js';
import { ConfirmStop, type Stop } from './stop.js';
import { StreamCard } from './stream.js';
import { TimelineCard } from './timeline.js';
import { useTimeline } from './use-timeline.js';
import { Download, ValueCard } from './value.js';
import { Waits } from './waits.js';

export function RunPage({ id, operations }: { id: string; operations?: Operation[] }): JSX.Element | null {
  const { value: run, error } = useLive<Run>(async function* (signal) {
    yield* (await client).watch(id, { signal });
  }, []);
  if (run) return <Loaded run={run} operation={operations?.find(({ name }) => name === run.operation)} />;
  return error ? <ErrorNotice error={error} title="The run cannot be read" /> : null;
}

function Loaded({ run, operation }: { run: Run; operation?: Operation }): JSX.Element {
  const finished = isFinished(run);
  const { value: timeline, error } = useTimeline(run);
  const operator = useOperatorRoutes();
  const canceled = run.status === 'canceled';
  // A result is what its reader came for, so a long timeline must not bury it.
  const valuesFirst = run.status === 'succeeded' && (timeline?.entries.length ?? 0) > 8;
  const values = <Values run={run} timeline={timeline} />;
  return (
    <>
      <Head run={run} operator={operator} />
      {error && <ErrorNotice error={error} title="This page may be out of date" tone="waiting" />}
      {run.problem && <ErrorNotice error={run.problem} title="This run is not moving" tone="waiting" />}
      {run.error && (
        <ErrorNotice
          error={run.error}
          title={canceled ? (run.error.code === 'terminated' ? 'Terminated' : 'Canceled') : 'The run failed'}
          tone={canceled ? 'canceled' : 'failed'}
        />
      )}
      {run.rollbackErrors?.map((each) => (
        <ErrorNotice error={each} title="This may not have been undone" />
      ))}
      <PausedSteps run={run} operator={operator} />
      <FailedStepLink run={run} timeline={timeline} />
      <Summary run={run} hasChildren={timeline?.entries.some(({ kind }) => kind === 'child')} />
      {run.status === 'queued' && operator?.monitor && <Holders runId={run.id} />}
      {!finished && <Questions run={run} signals={operation?.signals} />}
      {!finished && <Waits run={run} signals={operation?.signals} />}
      <StreamCard runId={run.id} />
      {valuesFirst && values}
      {timeline && <TimelineCard run={run} timeline={timeline} />}
      {!valuesFirst && values}
    </>
  );
}

function Values({ run, timeline }: { run: Run; timeline?: Timeline }): JSX.Element {
  const finished = isFinished(run);
  return (
    <div class="columns">
      {timeline?.inputOmitted && (
        <Card title="Input">
          <p class="quiet">It is too large to show here.</p>
        </Card>
      )}
      {timeline && 'input' in timeline && <ValueCard title="Input" runId={run.id} value={timeline.input} />}
      {'result' in run && <ValueCard title="Result" runId={run.id} value={run.result} />}
      {run.status === 'succeeded' && !('result' in run) && (
        <Card title="Result">
          <p class="quiet">There is none, or it is too large to show here.</p>
          <Download from={endpoint(ROUTES.getResult, run.id)} name="result.json" />
        </Card>
      )}
      {!finished && run.progress?.data !== undefined && (
        <ValueCard title="Progress data" runId={run.id} value={run.progress.data} />
      )}
    </div>
  );
}

function Head({ run, operator }: { run: Run; operator: OperatorRoutes }): JSX.Element {
  const action = useAction();
  const [asking, setAsking] = useState<Stop>();
  const offered = {
    cancel: !isFinished(run) && run.status !== 'canceling',
    terminate: !isFinished(run) && operator?.terminate === true,
  };
  const retry = (options?: RetryRunOptions): void =>
    action.run(async () => go(href.run((await (await client).retry(run.id, options)).id)));
  const resume = (): void => action.run(async () => (await client).resume(run.id));
  const dismiss = (): void => setAsking(undefined);
  const stopButton = (stop: Stop, label: string): JSX.Element | false =>
    offered[stop] && (
      <button
        class="danger"
        aria-expanded={asking === stop}
        onClick={() => setAsking(asking === stop ? undefined : stop)}
      >
        {label}
      </button>
    );
  return (
    <>
      <header class="page-head">
        <div>
          <p class="crumbs">
            <a href={href.runs()}>Runs</a> / <code>{run.id}</code> <Copy text={run.id} what="the run's id" />
          </p>
          <div class="title">
            <h1>
              <a href={href.operation(run.operation)}>{run.operation}</a>
            </h1>
            <span role="status">
              <StatusBadge status={run.status} />
            </span>
          </div>
          <Tags tags={run.tags} />
        </div>
        <div class="actions">
          {run.links?.history && (
            <a class="button" href={run.links.history} target="_blank" rel="noreferrer">
              Temporal UI <Icon name="external" />
            </a>
          )}
          {stopButton('cancel', 'Cancel run')}
          {stopButton('terminate', 'Terminate')}
          {operator?.resume && isPaused(run) && (
            <button class="primary" aria-disabled={action.busy} onClick={resume}>
              <Icon name="play" /> Resume
            </button>
          )}
          {operator?.resume && run.status === 'failed' && (
            <button
              title="Starts a new run that does not repeat the steps that have finished"
              aria-disabled={action.busy}
              onClick={() => retry({ resume: true })}
            >
              <Icon name="play" /> Resume from failure
            </button>
          )}
          {(run.status === 'failed' || run.status === 'canceled') && (
            <button class="primary" aria-disabled={action.busy} onClick={() => retry()}>
              <Icon name="retrying" /> Retry
            </button>
          )}
        </div>
      </header>
      {asking && offered[asking] && (
        <ConfirmStop
          key={asking}
          stop={asking}
          busy={action.busy}
          onConfirm={(reason) => action.run(async () => (await client)[asking](run.id, { reason }).then(dismiss))}
          onDismiss={dismiss}
        />
      )}
      {action.error && <ErrorNotice error={action.error} />}
    </>
  );
}

function Summary({ run, hasChildren }: { run: Run; hasChildren?: boolean }): JSX.Element {
  const { progress, status, createdAt, startAt, finishedAt } = run;
  const nowMs = useNow(finishedAt ? undefined : 1000);
  const percent = percentOf(progress);
  const link = (id?: string): JSX.Element | undefined => (id ? <a href={href.run(id)}>{id}</a> : undefined);
  const isEarly = isDelayed(run, nowMs);
  const facts = {
    [startAt ? 'Created' : 'Started']: dateTime(createdAt),
    [isEarly ? 'Begins' : 'Due']: startAt && dateTime(startAt) + (isEarly ? `, in ${until(startAt, nowMs)}` : ''),
    Duration: finishedAt && span(Date.parse(finishedAt) - beganMsOf(run)),
    Elapsed: !finishedAt && !isEarly && roughly(nowMs - beganMsOf(run)),
    'Time left':
      status === 'running' &&
      progress?.remainingMs !== undefined &&
      `about ${roughly(Math.max(1000, progress.remainingMs))}`,
    Done: progress?.done !== undefined && count(progress.done) + (progress.total ? ` of ${count(progress.total)}` : ''),
    'Place in queue': run.queuePosition,
    Priority: run.priority,
    Caller: run.caller && <a href={href.runs({ caller: run.caller })}>{run.caller}</a>,
    Parent: link(run.parentId),
    Children: hasChildren && <a href={href.runs({ parent: run.id })}>List them</a>,
    'Retry of': link(run.retryOf),
    'Superseded by': link(run.supersededBy),
  };
  return (
    <section class="card summary" aria-label="Summary">
      {(percent !== undefined || progress?.message) && (
        <div class="progress">
          <p>
            <span>{progress?.message ?? 'Progress'}</span>
            {percent !== undefined && <b>{percent}%</b>}
          </p>
          {percent !== undefined && <Meter percent={percent} status={status} />}
        </div>
      )}
      <Facts facts={facts} />
    </section>
  );
}
