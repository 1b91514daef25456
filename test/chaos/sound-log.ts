import { QUIT_CODE, STRAY_MESSAGE } from '../../bench/chaos/app/terms.js';

/** The log of a small round in which every rule is exercised and holds. Each call gives a new copy. */
export function soundLog() {
  const log = [];

  function answer(job, ask, atMs, more = {}) {
    log.push({ is: 'answer', job, ask, via: 'server-1', sentMs: atMs - 1, atMs, http: 200, ...more });
  }

  /** A run from its start to its review. Its id is also its job's number. */
  function run(
    id,
    { startedMs = 0, error = undefined, status = 'succeeded', job = {}, final = {}, execution = {} } = {},
  ) {
    const result = error ? undefined : '1';
    const ended = () => ({ run: { id, status, result, error: error && { code: error }, ...final } });
    log.push({ is: 'job', job: id, kind: id, outcomes: [error ?? 'succeeded'], value: '1', ...job });
    answer(id, 'start', startedMs, { http: 202, run: { id, status: 'queued' } });
    answer(id, 'status', 90_000, ended());
    answer(id, 'result', 90_010, error ? { http: 422, error } : { value: result });
    for (const via of ['server-1', 'server-2']) answer(id, 'review', 99_000, { via, ...ended() });
    log.push({ is: 'execution', run: id, status, startedMs, endedMs: startedMs + 5000, result, ...execution });
  }

  function attempt(run, label, step, atMs, { how = 'returned', attempt = 1, ...more } = {}) {
    const id = `${run} ${label} ${attempt}`;
    log.push({ is: 'begin', try: id, run, label, step, idempotencyKey: run + label, attempt, pid: 1, atMs, ...more });
    log.push({ is: 'end', try: id, how, atMs: atMs + 50 });
  }

  function call(run, label, step, atMs, { recorded = 'completed', eventId = atMs, ...more } = {}) {
    attempt(run, label, step, atMs, more);
    log.push({ is: 'recorded', run, label, how: recorded, atMs: atMs + 100, eventId, pid: 1 });
  }

  run('plain', { job: { webhook: true } });
  call('plain', 'once', 'atMostOnce', 100);
  for (const atMs of [1000, 1500, 2000]) call('plain', `paced-${atMs}`, 'limited', atMs);
  for (const label of ['item-0', 'item-1']) call('plain', label, 'work', 3000);
  answer('plain', 'start', 95_000, { http: 202, run: { id: 'plain', status: 'succeeded', result: '1' } });
  answer('plain', 'list', 95_000, { rows: [{ id: 'plain', status: 'succeeded' }] });
  for (const http of [500, 204])
    log.push({
      is: 'webhook',
      job: 'plain',
      id: 'msg',
      body: 'b',
      signed: true,
      run: 'plain',
      type: 'run.succeeded',
      http,
    });

  const showing = (id, step) => ({ run: { id, status: 'running', steps: [step] } });
  run('count');
  attempt('count', 'count', 'count', 100, { how: 'aborted' });
  for (const done of [1, 2]) log.push({ is: 'checkpoint', try: 'count count 1', done, atMs: 110 + done });
  answer('count', 'status', 200, showing('count', { name: 'count', attempt: 1, progress: { done: 2 } }));
  call('count', 'count', 'count', 300, { attempt: 2, resumedFrom: 2 });

  run('retried');
  attempt('retried', 'flaky', 'flaky', 100, { how: 'threw' });
  answer('retried', 'status', 200, showing('retried', { name: 'flaky', attempt: 2, lastError: { code: 'x' } }));
  call('retried', 'flaky', 'flaky', 300, { attempt: 2 });

  run('saga', {
    status: 'canceled',
    error: 'canceled',
    final: { rollbackErrors: [{ code: 'declined' }] },
    execution: { calledAfterCancel: ['undo-2', 'undo-1'] },
  });
  call('saga', 'do-1', 'work', 100);
  call('saga', 'do-2', 'hang', 300, { how: 'aborted', recorded: 'canceled' });
  call('saga', 'undo-2', 'decline', 500, { how: 'threw', recorded: 'failed' });
  call('saga', 'undo-1', 'work', 700);

  const lane = { key: 'lane', limit: 1 };
  for (const [id, atMs] of Object.entries({ first: 100, second: 300 })) {
    run(id, { job: { lane } });
    call(id, 'step', 'work', atMs);
  }

  const debounce = { key: 'key', quietMs: 1000 };
  run('older', { status: 'canceled', error: 'superseded', job: { debounce }, final: { supersededBy: 'newer' } });
  run('newer', { startedMs: 500, job: { debounce } });
  call('newer', 'step', 'work', 1600);

  log.push({ is: 'fault', kind: 'no workers', target: 'both', fromMs: 10_000, atMs: 20_000 });
  run('probe', { startedMs: 10_100 });
  for (const ask of ['list', 'signal', 'cancel']) answer('probe', ask, 11_000);
  answer('probe', 'result', 11_000, { http: 202 });
  answer('probe', 'status', 16_000, { run: { id: 'probe', status: 'queued', problem: { code: 'no_worker' } } });

  call('tick-1', 'step', 'work', 100);
  call('tick-2', 'step', 'work', 21_000);

  const stray = { code: 'step_failed', message: `${STRAY_MESSAGE} straying` };
  run('straying', { status: 'failed', error: stray.code, final: { error: stray } });
  call('straying', 'step', 'stray', 100, { how: 'aborted', recorded: 'failed' });

  // It ends four workers, and then a process of its own. A step with retry: false is lost with the first.
  run('quitting', { startedMs: 30_000, status: 'failed', error: 'worker_lost' });
  for (const nth of [1, 2, 3, 4]) {
    const [pid, atMs] = [10 + nth, 30_000 + nth * 1000];
    attempt('quitting', 'step', 'quit', atMs, { how: 'exited', attempt: nth, pid });
    log.push({ is: 'exited', name: 'worker-1', pid, how: QUIT_CODE, atMs: atMs + 60 });
  }
  call('quitting', 'step', 'quit', 35_000, { how: 'exited', recorded: 'failed', attempt: 5, childPid: 20 });
  run('lost', { startedMs: 30_000, status: 'failed', error: 'worker_lost' });
  log.push({ is: 'execution', run: 'tick-1', status: 'succeeded', startedMs: 0, endedMs: 300 });

  return log;
}
