import type { Payload } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import type { RunError } from '../../contract/errors/outlast-error.js';
import { KIB } from '../../contract/limits.js';
import { fromPatchId } from '../../contract/temporal/code-marker.js';
import type { Wait } from '../../contract/run.js';
import { externalNthIn } from '../../contract/temporal/external.js';
import { isPostponed, toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import {
  BUILT_IN,
  type Envelope,
  MEMO,
  type RunFacts,
  type RunState,
  SIGNAL,
  type StoredCall,
} from '../../contract/temporal/formats.js';
import { PAUSE_SIGNAL } from '../../contract/temporal/pause.js';
import { compact } from '../../common/compact.js';
import { toJson } from '../../contract/values/json.js';
import type { Timeline, TimelineEntry } from '../../contract/http/timeline.js';
import { pointerIn } from '../../storage/values.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { type LocalMarker, localMarkerIn } from '../temporal-internals/local-activity-marker.js';
import { patchIdIn } from '../temporal-internals/patch-marker.js';
import { decodeExternalFailure } from './external-failure.js';
import { decodeFailure, type HistoryEvent, isCloseEvent } from './history.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';

const MAX_FINISHED_ENTRIES = 300;
/** The first entries explain the rest of a run, so this many of them are never dropped. */
const FIRST_ENTRIES = 20;
/** A larger value is not shown unless it is asked for. */
export const MAX_SHOWN_BYTES = 32 * KIB;

type Failure = temporal.api.failure.v1.IFailure | null | undefined;
type EventId = HistoryEvent['eventId'];

export interface BuiltTimeline {
  entry: TimelineEntry;
  /** The workflow task that began it. */
  task?: number;
  activityId?: string;
  shielded?: true;
}

/** A run's history, folded event by event into timeline entries. */
export class TimelineBuilder {
  /** Every entry, oldest first. */
  readonly all: BuiltTimeline[] = [];
  /** The summary, by entry id and oldest first. It has every unfinished entry, and a bounded number of the others. */
  readonly entries = new Map<string, BuiltTimeline>();
  omitted = 0;
  input: Pick<Timeline, 'input' | 'inputOmitted'> = {};
  resumed?: true;
  lastEventId = 0;
  closedAt?: string;
  private finished = 0;
  private task = 0;
  private stoppedInTask = Infinity;
  private cancelRecorded = false;
  private hasStayed = false;
  private turn?: string;
  private waits: { id: string; wait: string }[] = [];
  private now = { id: '', at: '' };

  constructor(
    private readonly engine: Engine,
    private readonly runId: string,
  ) {}

  /** The memo that records the rollback may come after the rollback's first step, within the same workflow task. */
  isRollback({ task = 0, shielded, activityId }: BuiltTimeline): boolean {
    if (activityId === undefined) return task > this.stoppedInTask;
    return shielded === true && task >= this.stoppedInTask;
  }

  /** Events must come in order. If it throws, nothing has changed, and the event can be added again. */
  async add(event: HistoryEvent): Promise<void> {
    // Temporal shows these events before it has stored them, and may still reuse their ids for other events.
    if (event.workflowTaskScheduledEventAttributes || event.workflowTaskStartedEventAttributes) return;
    this.now = { id: String(event.eventId), at: new Date(optionalTsToMs(event.eventTime) ?? 0).toISOString() };
    await this.addOfRun(event);
    await this.addOfStep(event);
    await this.addOfChild(event);
    this.lastEventId = Number(event.eventId);
  }

  private async addOfRun(event: HistoryEvent): Promise<void> {
    const started = event.workflowExecutionStartedEventAttributes;
    const memo = event.workflowPropertiesModifiedEventAttributes?.upsertedMemo?.fields ?? started?.memo?.fields;
    if (started) {
      const [input, envelope] = started.input?.payloads ?? [];
      this.input = await this.inputIn(input);
      if (envelope && !pointerIn(envelope) && (await this.decode<Envelope | null>(envelope))?.seed) this.resumed = true;
    }
    if (memo) {
      const facts = await this.decode<RunFacts>(memo[MEMO.facts]);
      const state = started ? undefined : await this.decode<RunState>(memo[MEMO.state]);
      if (facts?.gated && !facts.continued)
        this.turn ??= this.begin({ kind: 'wait', status: 'waiting', waitsFor: 'turn' });
      if (state) this.addState(state);
    }
    if (event.workflowTaskCompletedEventAttributes) this.task = Number(event.eventId);
    const code = fromPatchId(patchIdIn(event));
    if (code && (code.stayed || this.hasStayed)) {
      this.finish(this.begin({ kind: 'deploy', name: code.version, status: 'ended', stayed: code.stayed }), {});
      this.hasStayed = code.stayed !== undefined;
    }

    const signal = event.workflowExecutionCancelRequestedEventAttributes
      ? SIGNAL.cancel
      : event.workflowExecutionSignaledEventAttributes?.signalName;
    if (signal === SIGNAL.cancel) {
      // A run that has decided to stop requests its own cancel from Temporal, which needs no entry.
      if (!this.cancelRecorded && this.stoppedInTask === Infinity) this.addSignal(signal);
      this.cancelRecorded = true;
    } else if (signal === SIGNAL.callback) this.addSignal('callback');
    else if (signal === PAUSE_SIGNAL.resume) this.addSignal('resume');
    else if (signal && !signal.startsWith(BUILT_IN)) this.addSignal(signal);

    if (isCloseEvent(event)) this.closedAt = this.now.at;
  }

  private addSignal(name: string): void {
    this.finish(this.begin({ kind: 'signal', name, status: 'succeeded' }), {});
  }

  /** A wait lasts from the first memo that shows it to the first that does not. A poll is shown as its step. */
  private addState({ waitingFor = [], pause, error, admitted }: RunState): void {
    if (error) this.stoppedInTask = Math.min(this.stoppedInTask, this.task);
    if (error || admitted) this.finish(this.turn, { status: 'ended' });
    const before = this.waits;
    const resumes = (pause?.steps ?? []).map(({ name, runId }) => ({ kind: 'resume' as const, name, runId }));
    const waits: (Wait & { runId?: string })[] = [...waitingFor, ...resumes];
    this.waits = waits.flatMap(({ kind, name, id, until, runId }, index) => {
      if (kind === 'poll' || kind === 'rate_limit') return [];
      const wait = JSON.stringify([kind, name, id, until, runId]);
      const known = before.findIndex((each) => each.wait === wait);
      if (known >= 0) return before.splice(known, 1);
      const entry = { kind: 'wait', status: 'waiting', waitsFor: kind, name, until, runId } as const;
      return [{ wait, id: this.begin({ ...entry, id: `${this.now.id}.${index}` }) }];
    });
    for (const { id } of before) this.finish(id, { status: 'ended' });
  }

  private async addOfStep(event: HistoryEvent): Promise<void> {
    const scheduled = event.activityTaskScheduledEventAttributes;
    const name = scheduled?.activityType?.name;
    if (name && !name.startsWith(BUILT_IN)) {
      const call = await this.decode<Partial<StoredCall> | null>(scheduled.input?.payloads?.[1]);
      const poll = call?.pollEveryMs === undefined ? undefined : true;
      this.begin(
        { kind: 'step', name, status: 'running', poll, offset: call?.batch?.offset },
        { task: this.task, activityId: scheduled.activityId ?? '', shielded: (call?.v2 ?? call)?.shielded },
      );
    }

    const started = event.activityTaskStartedEventAttributes;
    const entry = started && this.entries.get(String(started.scheduledEventId))?.entry;
    if (entry) {
      const attempts = started.attempt ?? 1;
      const lastError = await this.errorIn(started.lastFailure, started.scheduledEventId);
      // The number of attempts that do not count is in the heartbeat, which the history does not keep.
      const counted = attempts === 1 || (lastError !== undefined && !entry.poll);
      const isExact = attempts <= 2 || this.externalName(started.scheduledEventId) !== undefined;
      const count = counted ? { attempts, attemptsAtMost: !isExact || undefined } : {};
      Object.assign(entry, { lastAttemptAt: this.now.at, lastError, ...count });
    }

    const failed = event.activityTaskFailedEventAttributes ?? event.activityTaskTimedOutEventAttributes;
    if (failed) await this.fail(failed.scheduledEventId, failed.failure);
    this.finish(event.activityTaskCompletedEventAttributes?.scheduledEventId, { status: 'succeeded' });
    this.finish(event.activityTaskCanceledEventAttributes?.scheduledEventId, { status: 'canceled' });

    const local = localMarkerIn(event);
    if (local) await this.addLocalStep(local, event.markerRecordedEventAttributes?.failure);
  }

  private async addLocalStep(local: LocalMarker, failure: Failure): Promise<void> {
    if (!local.activity_type || local.activity_type.startsWith(BUILT_IN)) return;
    const error = await this.errorIn(failure);
    const [startedAt = this.now.at, finishedAt = this.now.at] = [local.original_schedule_time, local.complete_time].map(
      (time) => (time ? new Date(time.seconds * 1000 + time.nanos / 1e6).toISOString() : undefined),
    );
    const id = this.begin(
      { kind: 'step', name: local.activity_type, status: 'running', local: true, startedAt },
      { task: this.task },
    );
    this.finish(id, { ...outcomeOf(error), finishedAt: finishedAt > startedAt ? finishedAt : startedAt });
  }

  private async addOfChild(event: HistoryEvent): Promise<void> {
    const child = event.startChildWorkflowExecutionInitiatedEventAttributes;
    const name = child?.workflowType?.name;
    if (name && !name.startsWith(BUILT_IN)) {
      this.begin({ kind: 'child', name, status: 'running', runId: child.workflowId ?? '' }, { task: this.task });
    }
    const failed = event.childWorkflowExecutionFailedEventAttributes;
    if (failed) await this.fail(failed.initiatedEventId, failed.failure);
    const lost =
      event.startChildWorkflowExecutionFailedEventAttributes ?? event.childWorkflowExecutionTimedOutEventAttributes;
    const stopped =
      event.childWorkflowExecutionCanceledEventAttributes ?? event.childWorkflowExecutionTerminatedEventAttributes;
    this.finish(lost?.initiatedEventId, { status: 'failed' });
    this.finish(stopped?.initiatedEventId, { status: 'canceled' });
    this.finish(event.childWorkflowExecutionCompletedEventAttributes?.initiatedEventId, { status: 'succeeded' });
  }

  private begin(
    entry: Pick<TimelineEntry, 'kind' | 'status'> & Partial<TimelineEntry>,
    more?: Partial<BuiltTimeline>,
  ): string {
    const { id = this.now.id, startedAt = this.now.at } = entry;
    const built = { ...more, entry: compact({ id, ...entry, startedAt }) };
    this.entries.set(id, built);
    this.all.push(built);
    return id;
  }

  private async fail(id: EventId, failure: Failure): Promise<void> {
    if (!this.entries.has(String(id))) return;
    const error = await this.errorIn(failure, id);
    // A poll that is stopped between two checks ends with the failure that scheduled the next check.
    this.finish(id, error ? outcomeOf(error) : { status: 'ended' });
  }

  private finish(id: EventId | string, end: Partial<TimelineEntry>): void {
    const entry = this.entries.get(String(id))?.entry;
    if (!entry || entry.finishedAt) return;
    Object.assign(entry, { finishedAt: this.now.at, ...end });
    if (++this.finished - this.omitted > MAX_FINISHED_ENTRIES) this.dropOne();
  }

  /** Drops the oldest entry that ended well or, if the older half has none, the oldest entry. */
  private dropOne(): void {
    const finished = [...this.entries.values()].filter(({ entry }) => entry.finishedAt);
    const older = finished.slice(FIRST_ENTRIES, MAX_FINISHED_ENTRIES / 2);
    const dropped =
      older.find(({ entry }) => entry.status !== 'failed' && !entry.lastError && !entry.stayed) ?? older[0]!;
    this.entries.delete(dropped.entry.id);
    this.omitted++;
  }

  private async inputIn(payload?: Payload): Promise<TimelineBuilder['input']> {
    const bytes = payload ? (pointerIn(payload)?.bytes ?? payload.data?.length ?? 0) : 0;
    return bytes > MAX_SHOWN_BYTES ? { inputOmitted: true } : { input: toJson(await this.decode(payload)) };
  }

  private async errorIn(failure: Failure, entryId?: EventId): Promise<RunError | undefined> {
    const name = this.externalName(entryId);
    const error = await (name === undefined
      ? decodeFailure(this.engine, this.runId, failure)
      : decodeExternalFailure(this.engine, this.runId, name, failure));
    return error && !isPostponed(error) ? toRunError(toOutlastError(error, 'step_failed')) : undefined;
  }

  /** The entry's name, if it is an external step. */
  private externalName(entryId?: EventId): string | undefined {
    const built = this.entries.get(String(entryId));
    return externalNthIn(built?.activityId) === undefined ? undefined : built?.entry.name;
  }

  private decode<T>(payload?: Payload): Promise<T | undefined> {
    return decode<T>(this.engine, this.runId, payload);
  }
}

function outcomeOf(error?: RunError): Partial<TimelineEntry> {
  if (!error) return { status: 'succeeded' };
  return error.code === 'canceled' ? { status: 'canceled' } : { status: 'failed', error };
}
