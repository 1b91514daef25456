/**
 * The server's dynamic config, tuned for one process on one machine. The server does not store it, so every start passes
 * it. Temporal does not promise to keep these keys, and ignores a key that it does not know.
 */
export const TUNING = {
  // A step goes straight to the worker that scheduled it, and no poll waits on an empty partition.
  'system.enableActivityEagerExecution': true,
  'matching.numTaskqueueReadPartitions': 1,
  'matching.numTaskqueueWritePartitions': 1,
  // A contract's `fairness` needs it. Without it, the server ignores the key.
  'matching.enableFairness': true,
  // Short timers fire on time, not on the next second.
  'history.timerProcessorMaxTimeShift': '50ms',
  'history.transferProcessorMaxPollRPS': 500,
  'history.timerProcessorMaxPollRPS': 500,
  // If 50 steps end during one workflow task, Temporal would fail the task, and the run would have to be replayed.
  'history.maximumBufferedEventsBatch': 2000,
  // A cancel reaches a step without waiting for its heartbeat.
  'frontend.WorkerCommandsEnabled': true,
  'system.enableCancelActivityWorkerCommand': true,
  // The server completes the open polls of a worker that stops. If the worker cut them off, a task in transit would
  // have to time out.
  'frontend.enableCancelWorkerPollsOnShutdown': true,
  // A worker that falls silent loses its open polls within 4 s. Otherwise they would be handed work for up to a minute.
  'frontend.keepAliveTime': '1s',
  'frontend.keepAliveTimeout': '3s',
  // Experimental. `skipTime` in a test app needs it.
  'frontend.WorkflowTimeSkippingEnabled': true,
  // A run continues at once, and not a second after it last did. Under `skipTime` the server counts the skipped time
  // twice in a generation's start, so its age is negative, and even a minimum of 0 would delay the next one by months.
  'history.workflowIdReuseMinimalInterval': '-876000h',
};
