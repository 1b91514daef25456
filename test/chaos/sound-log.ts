import { QUIT_CODE, STRAY_MESSAGE } from '../../bench/chaos/app/terms.js';

/** The turns of a run that is on these editions while 1, 2, 3 and then 1 again are deployed. */
export function turnsOn(editions) {
  return [1, 2, 3, 1].map((deployed, index) => ({
    version: `v${editions[index]}`,
    deployed: `v${deployed}`,
    pid: 100 + deployed,
    atMs: index * 1000,
  }));
}

/** A text is an item of the call that its first word names, and `[call, keep]` is a reset. */
export function eventsOf(parts) {
  return parts.map((part, index) =>
    typeof part === 'string'
      ? { type: 'item', id: String(index), call: part.split(' ')[0], value: part }
      : { type: 'reset', id: String(index), call: part[0], keep: part[1] },
  );
}

/** The log of a small round in which every rule is exercised and holds. Each call gives a new copy. */
export function soundLog() {
  const log = [];

  function answer(job, ask, atMs, more = {}) {
    log.push({ is: 'answer', job, ask, via: 'server-1', sentMs: atMs - 1, atMs, http: 200, ...more });
  }

  /** A run from its start to its review. Its id is also its job's number. */
  function run(
    id,
    { startedMs = 0, error = undefined, status = 'succeeded', value = '1', job = {}, final = {}, execution = {} } = {},
  ) {
    const result = error ? undefined : value;
    const ended = () => ({ run: { id, status, result, error: error && { code: error }, ...final } });
    log.push({ is: 'job', job: id, kind: id, outcomes: [error ?? 'succeeded'], value, ...job });
    answer(id, 'start', startedMs, { http: 202, run: { id, status: 'queued' } });
    answer(id, 'status', 90_000, ended());
    answer(id, 'result', 90_010, error ? { http: 422, error } : { value: result });
    for (const via of ['server-1', 'server-2']) answer(id, 'review', 99_000, { via, ...ended() });
    log.push({ is: 'execution', run: id, status, startedMs, endedMs: startedMs + 5000, result, ...execution });
  }

  function attempt(run, label, step, atMs, { how = 'returned', attempt = 1, ...more } = {}) {
    const id = more.try ?? `${run} ${label} ${attempt}`;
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
  call('plain', 'item-2', 'work', 3200);
  log.push({ is: 'returned', run: 'plain', label: 'item-2', eventId: 3000 });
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

  run('delayed', { job: { delayMs: 1000, priority: 1 }, final: { priority: 1 }, execution: { priority: 1 } });
  log.push({ is: 'worker', name: 'worker-2', pid: 2, edition: 1 });
  call('delayed', 'step', 'aside', 1500, { pid: 2 });
  Object.assign(log.at(-1), { pid: 2, isMetered: true });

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

  // The worker with pid 10N has edition N, whose version is vN.
  for (const edition of [1, 2, 3]) log.push({ is: 'worker', pid: 100 + edition, edition });
  log.push({ is: 'fault', kind: 'rollback', target: 'from 3 to 1', fromMs: 2500, atMs: 2900 });
  const valueByEdition = { 1: '1', 2: '2', 3: '3' };
  for (const [id, versions] of Object.entries({
    fitting: [1, 2, 3, 1],
    reshaped: [1, 1, 3, 3],
    pinned: [1, 1, 1, 1],
    legacy: [1, 2, 2, 1],
  })) {
    const turns = turnsOn(versions);
    run(id, { value: String(versions.at(-1)), job: { valueByEdition }, execution: { turns } });
  }

  // Its child fails after one step, and the child of the run that resumes it finishes.
  run('failing', { status: 'failed', error: 'step_failed' });
  call('failing', 'first', 'work', 100);
  call('failing~1', 'before', 'work', 300);
  call('failing~1', 'brittle', 'brittle', 500, { how: 'threw', recorded: 'failed' });
  run('resuming', { startedMs: 6000, job: { resumes: 'failing' } });
  answer('resuming', 'start', 6001, { http: 202, run: { id: 'resuming', status: 'queued' } });
  call('resuming~1', 'brittle', 'brittle', 6100, { idempotencyKey: 'failing~1brittle', resumedFrom: 1 });

  // It pauses in the second item of a batch, and the whole batch is recorded again after the resume.
  run('paused');
  call('paused', 'before', 'pausing', 100, { recorded: 'failed' });
  call('paused', 'brittle', 'pausing', 150, { how: 'threw', recorded: 'failed', eventId: 100 });
  for (const atMs of [1000, 1001]) answer('paused', 'resume', atMs, { run: { id: 'paused', status: 'running' } });
  call('paused', 'brittle', 'pausing', 1100, { try: 'resumed', resumedFrom: 1 });
  log.push({ is: 'recorded', run: 'paused', label: 'before', how: 'completed', atMs: 1200, eventId: 1100, pid: 1 });

  const first = { status: 'continued', startedMs: 0, endedMs: 1000, children: ['endless~1'] };
  log.push({ is: 'execution', run: 'endless', ...first });
  const second = { startedMs: 1000, isContinuation: true, children: ['endless~2'] };
  run('endless', { value: '{"received":[1,2,0]}', job: { signals: [1, 2, 0] }, execution: second });
  for (const nth of [1, 2]) {
    call('endless', `step-${nth}`, 'work', nth * 700);
    call(`endless~${nth}`, 'part', 'work', nth * 700);
  }

  // Each attempt at `count` emits, and the second keeps what the first had emitted before its checkpoint.
  const emits = {
    'count count 1': ['count kept', 'count withdrawn'],
    'count count 2': ['count last'],
    'retried flaky 1': ['flaky withdrawn'],
    'saga do-2 1': ['do-2 stored', 'do-2 unstored'],
    'failing first 1': ['first copied'],
    'failing~1 brittle 1': ['brittle failed'],
  };
  for (const [id, items] of Object.entries(emits)) for (const item of items) log.push({ is: 'emit', try: id, item });
  log.find((entry) => entry.is === 'begin' && entry.try === 'count count 2').kept = ['count kept'];
  log.find((entry) => entry.is === 'recorded' && entry.run === 'retried').try = 'retried flaky 2';
  const counted = ['count kept', 'count withdrawn', ['count', 1], 'count last'];
  const streams = {
    count: counted,
    retried: ['flaky withdrawn', ['flaky', 0]],
    saga: ['do-2 stored'],
    failing: ['first copied'],
    resuming: ['first copied'],
    'failing~1': ['brittle failed'],
  };
  log.push({ is: 'execution', run: 'failing~1', status: 'failed', startedMs: 200, endedMs: 700 });
  const reading = { is: 'reading', reconnections: 0, http: 200 };
  for (const run of new Set(log.filter(({ is }) => is === 'execution').map((entry) => entry.run)))
    log.push({ ...reading, run, when: 'late', events: eventsOf(streams[run] ?? []) });
  log.push({ ...reading, run: 'count', when: 'live', events: eventsOf(counted), reconnections: 1 });

  return log;
}
