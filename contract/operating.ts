import type { CallOptions } from './call-options.js';
import type { AnyContract } from './options/contract.js';
import type { Run } from './run.js';

/** The state of a whole app. `client.overview` returns it. */
export interface Overview {
  /** When it was measured, as an ISO 8601 string. It is cached, usually for 5 s. */
  measuredAt: string;
  /** Finished runs are counted if they ended after this time, which is 24 hours before `measuredAt`. */
  since: string;
  /** The counts of each operation's runs, sorted by name. */
  operations: OperationCounts[];
  /** The workers that have lately asked for work. It is left out if `authorize` allows only some operations. */
  workers?: WorkerInfo[];
  /** The default queue, and then each other queue that has a worker or a backlog. It is left out when `workers` is. */
  queues?: QueueInfo[];
  /** The runs that are paused or have a `problem`. */
  attention: Attention;
}

/** How many runs an operation has. Children count as runs of their own operation. */
export interface OperationCounts {
  /** The name of the operation or task. */
  operation: string;
  /** The runs that have not ended, however old they are. */
  unfinished: number;
  /** The runs that succeeded since the overview's `since`. */
  succeeded: number;
  /** The runs that failed since then. */
  failed: number;
  /** The runs that were canceled or terminated since then. */
  canceled: number;
  /** The app has too many busy operations to count them all, so there may be more runs than these. */
  partial?: true;
}

/** A worker process, as Temporal knows it. */
export interface WorkerInfo {
  /** Its name in Temporal. By default, that holds its process id and its host. */
  identity: string;
  /** The version of the app's workflow code that it runs, in eight characters. It is left out if the worker does not say. */
  version?: string;
  /** The queues that it takes work from. */
  queues: string[];
  /** When it last asked for work, as an ISO 8601 string. An idle worker asks once a minute. */
  lastSeenAt: string;
}

/** The work that waits for a worker in one queue. */
export interface QueueInfo {
  /** `'default'`, or what a step gives as its `queue`. */
  name: string;
  /** It is the task queue of an external step. */
  external?: true;
  /** How many of the overview's workers take work from it. */
  workers: number;
  /** About how many steps, and turns of an operation's code, are waiting. An old Temporal server does not say. */
  backlog?: number;
  /** About how long the oldest of them has waited. It is left out if none is waiting. */
  oldestMs?: number;
}

/** The outcome of a scan of unfinished runs. */
export interface Attention {
  /** The runs that were found to be paused or to have a `problem`, oldest first. */
  runs: Run[];
  /** How many unfinished runs were checked. */
  checked: number;
  /** Some unfinished runs were not checked, so more may need attention. */
  partial: boolean;
}

/** An operation's schedule, as it is in Temporal. */
export interface ScheduleInfo {
  /** The name of the operation or task that it starts. */
  operation: string;
  /** Its times, for people to read, such as `every 5m` or `"30 3 * * *" in UTC`. */
  times: string;
  /** Whether it is paused. A paused schedule does not tick. */
  paused: boolean;
  /** The note that was given with the pause. */
  note?: string;
  /** The times of up to five coming ticks, as ISO 8601 strings. A paused schedule has none. */
  next: string[];
  /** Up to five of the runs that it has started, newest first. They include those of `client.runSchedule`. */
  last: Tick[];
  /** How many ticks it has ever skipped because its previous run was unfinished. */
  skipped: number;
}

/** One start by a schedule. */
export interface Tick {
  /** When the run was started, as an ISO 8601 string. */
  at: string;
  /** The id of the run. */
  runId: string;
  /** The run's status, as `client.list` names it. It is left out if Temporal no longer has the run. */
  status?: 'unfinished' | 'succeeded' | 'failed' | 'canceled';
}

/** The runs that a queued run waits for. `client.holders` returns it. */
export interface Holders {
  /** Up to 20 unfinished runs that hold its key. They have no `problem` or `queuePosition`. */
  runs: Run[];
  /** How many holders are left out, because there are too many or `authorize` does not let the caller read them. */
  omitted: number;
}

/** The options of `client.runSchedule`. */
export interface RunScheduleOptions extends CallOptions {
  /**
   * Makes the call safe to repeat: a repeat with the same key returns the same run.
   * @default none
   */
  idempotencyKey?: string;
}

/** The options of `client.pauseSchedule`. */
export interface PauseScheduleOptions extends CallOptions {
  /**
   * Tells others why the schedule is paused, in up to 500 characters.
   * @default none
   */
  note?: string;
}

/** The methods of a `Client` that watch and steer a whole app. Over HTTP, they need the operator routes (`admin: true`). */
export interface OperatorMethods {
  /**
   * Returns the counts of each operation's runs, the workers, the backlog of each queue, and the runs that are paused
   * or have a `problem`. The result is cached, so you can poll it.
   *
   * @example
   * const { attention } = await client.overview();
   * for (const run of attention.runs) console.log(run.id, run.problem?.message ?? 'paused');
   */
  overview(options?: CallOptions): Promise<Overview>;
  /**
   * Returns the app's schedules, sorted by operation, with their next and last ticks.
   *
   * @example
   * for (const { operation, next } of await client.schedules()) console.log(operation, next[0]);
   */
  schedules(options?: CallOptions): Promise<ScheduleInfo[]>;
  /**
   * Makes an operation's schedule tick now, even if it is paused, and returns the run. A schedule has one run at a
   * time, so the call throws `already_running` if its previous run is unfinished.
   *
   * @example
   * const run = await client.runSchedule(nightlyReport, { idempotencyKey: 'after-the-outage' });
   */
  runSchedule(operation: AnyContract | string, options?: RunScheduleOptions): Promise<Run>;
  /**
   * Stops an operation's schedule from ticking until it is unpaused, and returns the schedule. A deploy does not end
   * the pause, and a run that has started is not affected.
   *
   * @example
   * await client.pauseSchedule(nightlyReport, { note: 'The warehouse is being migrated.' });
   */
  pauseSchedule(operation: AnyContract | string, options?: PauseScheduleOptions): Promise<ScheduleInfo>;
  /**
   * Lets a paused schedule tick again, and returns it. The ticks that it missed are not made up.
   *
   * @example
   * await client.unpauseSchedule(nightlyReport);
   */
  unpauseSchedule(operation: AnyContract | string, options?: CallOptions): Promise<ScheduleInfo>;
  /**
   * Returns the runs that hold the `concurrency` or `singleton` key that a queued run waits for. There are none if the
   * run is not waiting for a key.
   *
   * @example
   * const { runs } = await client.holders(queued.id);
   */
  holders(id: string, options?: CallOptions): Promise<Holders>;
}
