export { applyStreamEvent } from './apply-stream-event.js';
export type {
  CallOptions,
  CancelOptions,
  Client,
  CountOptions,
  FileSource,
  ListOptions,
  ResumeOptions,
  RetryRunOptions,
  RunOf,
  RunPage,
  SignalOptions,
  StartOptions,
  TerminateOptions,
  UploadOptions,
} from './client.js';
export type { Step } from './definition.js';
export type { Duration } from './duration.js';
export type { ErrorCode } from './errors/codes.js';
export { OutlastError } from './errors/outlast-error.js';
export type { Issue, OutlastErrorOptions, RunError } from './errors/outlast-error.js';
export { file } from './file.js';
export { isFileRef } from './file-ref.js';
export type { FileRef } from './file-ref.js';
export type { Timeline, TimelineEntry } from './http/timeline.js';
export type {
  InspectedError,
  InspectedValue,
  InspectOptions,
  LogLine,
  StepDetails,
  TimelineOptions,
} from './inspection.js';
export type { Jsonified } from './values/json.js';
export type { Log } from './log.js';
export type {
  Attention,
  Holders,
  OperationCounts,
  OperatorMethods,
  Overview,
  PauseScheduleOptions,
  QueueInfo,
  RunScheduleOptions,
  ScheduleInfo,
  Tick,
  WorkerInfo,
} from './operating.js';
export { contract } from './options/contract.js';
export type {
  AnyContract,
  Contract,
  ContractOptions,
  InputOf,
  NoSignals,
  ResultOf,
  SignalSchemas,
  SignalsOf,
} from './options/contract.js';
export type { Progress, ProgressUpdate } from './progress.js';
export { isFinished, isPaused } from './run.js';
export type { Links, Problem, Question, Run, RunId, Status, StepStatus, Wait } from './run.js';
export type { RunFilter } from './run-filter.js';
export type { AnySchema, DefaultSchema } from './schema/types.js';
export type { StreamEvent, StreamItem, StreamOptions, StreamReset } from './stream.js';
