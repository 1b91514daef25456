import { expect, test } from '@jest/globals';
import { QUIT_CODE, STRAY_MESSAGE } from '../../bench/chaos/app/terms.js';
import { check } from '../../bench/chaos/check/check.js';
import { plansOf } from '../../bench/chaos/round/plans.js';
import { summaryOf } from '../../bench/chaos/summary.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { eventsOf, soundLog, turnsOn } from './sound-log.js';

function matching(log, pattern) {
  const found = log.filter((entry) => Object.entries(pattern).every(([name, value]) => entry[name] === value));
  expect(found).not.toEqual([]);
  return found;
}

// Each of these gives an edit of a log, made to every entry that matches the pattern.
const change = (pattern, members) => (log) => matching(log, pattern).forEach((entry) => Object.assign(entry, members));
const drop = (pattern) => change(pattern, { is: 'dropped' });
const copy = (pattern, members) => (log) =>
  log.push(...matching(log, pattern).map((each) => ({ ...each, ...members })));
const changeRun = (pattern, members) => (log) =>
  matching(log, { is: 'answer', ...pattern }).forEach(({ run }) => run && Object.assign(run, members));

const begin = (run, label) => ({ is: 'begin', run, label });
const again = { try: 'again', attempt: 2 };
const add = (entry) => (log) => log.push(entry);
const all =
  (...edits) =>
  (log) =>
    edits.forEach((edit) => edit(log));
const failsWith = (run, code) =>
  all(
    change({ is: 'execution', run }, { status: 'failed' }),
    changeRun({ job: run }, { status: 'failed', error: { code } }),
  );
const hangsInChild = all(drop({ is: 'end', try: 'saga do-2 1' }), change(begin('saga', 'do-2'), { childPid: 21 }));
const lostInCalm = change({ is: 'execution', run: 'lost' }, { startedMs: 50_000, endedMs: 55_000 });
const faultAt = (atMs, kind, target) => add({ is: 'fault', kind, target, fromMs: atMs - 1000, atMs });
const runsOn = (run, editions) => change({ is: 'execution', run }, { turns: turnsOn(editions) });
const receives = (received) => changeRun({ job: 'endless' }, { result: JSON.stringify({ received }) });
const pausedBefore = begin('paused', 'before');
const streams = (run, ...parts) => change({ is: 'reading', run }, { events: eventsOf(parts) });
const changeLive = (edit) => (log) => matching(log, { when: 'live' }).forEach(({ events }) => edit(events));
const changeCall = (run, index, call) => (log) =>
  matching(log, { is: 'reading', run }).forEach(({ events }) => (events[index].call = call));
const missesLast = all(
  changeLive((events) => events.pop()),
  add({ is: 'worker', name: 'worker-1', pid: 1, edition: 1 }),
);

const breaches = {
  'an accepted run is never lost': [
    [copy({ job: 'first', ask: 'result' }, { http: 404, error: 'run_not_found' }), /first was not found/],
    [changeRun({ job: 'first' }, { status: 'running' }), /first did not finish/],
  ],
  'a run ends as its code says': [
    [change({ job: 'first', ask: 'result' }, { value: '2' }), /first gave 2, not 1/],
    [changeRun({ job: 'first' }, { error: { code: 'worker_lost' } }), /ended with worker_lost/],
    [change({ job: 'first', ask: 'start' }, { http: 0, run: undefined }), /ended with no answer/],
    [change({ job: 'fitting', ask: 'result' }, { value: '4' }), /fitting gave 4, not 1 or 2 or 3/],
  ],
  'no request meets an internal error': [[change({ job: 'plain', ask: 'list' }, { http: 500 }), /got 500/]],
  'a repeated start gives the same run': [
    [changeRun({ ask: 'start', atMs: 95_000 }, { id: 'twin' }), /got plain, then twin/],
    [change({ ask: 'start', atMs: 95_000 }, { http: 409, run: undefined, error: 'already_running' }), /then already/],
  ],
  'an id names one run': [[copy({ is: 'execution', run: 'first' }, {}), /2 executions of first/]],
  'a final status never changes': [
    [changeRun({ job: 'first', ask: 'review' }, { status: 'running' }), /then running/],
    [changeRun({ job: 'first', ask: 'review' }, { result: '2' }), /then succeeded 2/],
    [change({ job: 'plain', ask: 'list' }, { rows: [{ id: 'plain', status: 'failed' }] }), /listed as failed/],
  ],
  'requests are answered with no worker': [
    [copy({ job: 'probe', ask: 'cancel' }, { http: 503 }), /cancel of job probe got 503/],
    [change({ job: 'probe', ask: 'signal' }, { atMs: 21_000 }), /no signal was answered/],
  ],
  'a run with no worker says so': [[changeRun({ atMs: 16_000 }, { problem: undefined }), /probe was queued/]],
  'a run that is retrying says so': [
    [changeRun({ job: 'retried', atMs: 200 }, { steps: [{ name: 'flaky', attempt: 2 }] }), /with no error/],
  ],
  'every server tells the same': [[changeRun({ job: 'first', via: 'server-2' }, { caller: 'x' }), /differ on first/]],
  'a run is an ordinary workflow': [
    [drop({ is: 'execution', run: 'first' }), /in Temporal undefined/],
    [change({ is: 'execution', run: 'first' }, { result: '{"v":1}' }), /Temporal reads/],
  ],
  'a webhook arrives, signed and unchanged': [
    [drop({ is: 'webhook', http: 204 }), /not delivered/],
    [change({ is: 'webhook', http: 500 }, { signed: false }), /bad signature/],
    [change({ is: 'webhook' }, { type: 'run.failed' }), /another end/],
    [change({ is: 'webhook', http: 204 }, { body: 'other' }), /differ/],
    [change({ is: 'webhook', http: 204 }, { id: 'other' }), /differ/],
  ],
  'a recorded step never begins again': [
    [copy(begin('first', 'step'), { ...again, atMs: 201 }), /began 1 ms after/],
    [
      all(copy(begin('first', 'step'), { ...again, atMs: 201 }), copy({ is: 'recorded', run: 'first' }, { atMs: 300 })),
      /step of first began 1 ms after/,
    ],
    [copy(begin('endless', 'step-1'), { ...again, atMs: 1500 }), /step-1 of endless began/],
    [copy(begin('saga', 'undo-2'), { ...again, atMs: 601 }), /undo-2 of saga began/],
    [copy(begin('plain', 'item-1'), { ...again, atMs: 4000, pid: 2 }), /item-1 of plain began/],
    [copy(begin('plain', 'item-1'), { ...again, atMs: 4000, childPid: 21 }), /item-1 of plain began/],
  ],
  'an item that a batch returned is finished once': [
    [drop({ is: 'recorded', label: 'item-2' }), /item-2 of plain was finished 0 times/],
    [copy({ is: 'recorded', label: 'item-2' }, { atMs: 4000 }), /finished 2 times/],
  ],
  'retry: false runs at most once': [[copy(begin('plain', 'once'), again), /began 2 times/]],
  'each call has one idempotency key of its own': [
    [change({ ...begin('count', 'count'), attempt: 2 }, { idempotencyKey: 'new' }), /two keys/],
    [change({ is: 'begin', label: 'step' }, { idempotencyKey: 'same' }), /has the key of/],
  ],
  'a step resumes from its last delivered checkpoint': [
    [change({ resumedFrom: 2 }, { resumedFrom: 3 }), /never saved/],
    [change({ resumedFrom: 2 }, { resumedFrom: 1 }), /from 1, after a status/],
    [change({ resumedFrom: 2 }, { resumedFrom: undefined }), /from 0, after a status/],
  ],
  'a cancel or a deadline stops the work': [
    [drop({ is: 'end', try: 'saga do-2 1' }), /still running/],
    [all(hangsInChild, add({ is: 'killed', pid: 1, atMs: 400 })), /do-2 of saga is still running/],
  ],
  'no step begins once a run is stopping': [
    [change({ is: 'execution', run: 'saga' }, { calledAfterCancel: ['do-2'] }), /called do-2 after its cancel/],
    [copy(begin('saga', 'do-2'), { ...again, atMs: 501 }), /began after a rollback/],
  ],
  'rollback waits for the steps to stop': [[change({ is: 'end', try: 'saga do-2 1' }, { atMs: 501 }), /still running/]],
  'rollback is whole, newest first, and only after a stop': [
    [drop({ run: 'saga', label: 'undo-1' }), /skipped undo-1/],
    [change(begin('saga', 'undo-1'), { atMs: 599 }), /before undo-2 had ended/],
    [changeRun({ job: 'saga' }, { rollbackErrors: undefined }), /does not report/],
    [change({ is: 'execution', run: 'saga' }, { status: 'succeeded' }), /was rolled back/],
  ],
  'concurrency and singletons keep their limit': [[change(begin('second', 'step'), { atMs: 199 }), /worked at once/]],
  "a schedule's ticks never overlap, and outlast the faults": [
    [change({ is: 'recorded', run: 'tick-1' }, { atMs: 21_001 }), /tick-1, tick-2 worked at once/],
    [drop({ run: 'tick-2' }), /no tick began after/],
  ],
  'only a later start supersedes a run': [[change({ is: 'execution', run: 'older' }, { startedMs: 501 }), /by newer/]],
  'a debounced run works only after its quiet': [
    [change(begin('newer', 'step'), { atMs: 1499 }), /after 999 ms/],
    [copy(begin('newer', 'step'), { run: 'older' }), /worked, and was superseded/],
  ],
  'no second sees more attempts than the rate limit': [
    [change(begin('plain', 'paced-2000'), { atMs: 1999 }), /3 attempts began within 999 ms/],
  ],
  'a delayed run does no work before its time': [[change(begin('delayed', 'step'), { atMs: 500 }), /after 501 ms/]],
  'a run keeps its priority': [
    [change({ is: 'execution', run: 'delayed' }, { priority: undefined }), /undefined in Temporal/],
    [copy({ is: 'execution', run: 'delayed' }, { run: 'delayed~1', priority: 3 }), /delayed~1 has the priority 3/],
    [changeRun({ job: 'delayed' }, { priority: 3 }), /shows the priority 3/],
  ],
  "a step with a queue runs only on that queue's worker": [[change(begin('delayed', 'step'), { pid: 1 }), /worker 1/]],
  'no bystander fails': [
    [failsWith('first', 'worker_lost'), /first failed with worker_lost/],
    [failsWith('first', 'step_failed'), /first failed with step_failed/],
    [change({ is: 'execution', run: 'tick-1' }, { status: 'failed' }), /tick-1 failed/],
    [
      change({ is: 'end', try: 'count count 1' }, { reason: `${STRAY_MESSAGE} straying` }),
      /count of count was aborted/,
    ],
    [change({ is: 'recorded', label: 'undo-1' }, { how: 'failed' }), /rollback undo-1 of saga failed/],
    [lostInCalm, /lost failed with worker_lost/],
    [all(lostInCalm, faultAt(52_000, 'kill server', 'server-1')), /lost failed/],
  ],
  'a stray rejection fails its own run, with its own message': [
    [changeRun({ job: 'straying' }, { error: { code: 'step_failed', message: 'Aborted.' } }), /with "Aborted."/],
    [changeRun({ job: 'straying' }, { error: undefined }), /with no error/],
  ],
  'only a step that exits ends a worker': [
    [add({ is: 'exited', name: 'worker-2', pid: 2, how: 1, atMs: 150 }), /worker-2 \(2\) ended by itself, with 1/],
    [change({ is: 'exited', pid: 11 }, { how: 'SIGABRT' }), /with SIGABRT/],
    // The step exited in a child of this worker.
    [add({ is: 'exited', name: 'worker-2', pid: 1, how: QUIT_CODE, atMs: 35_060 }), /\(1\) ended by itself/],
  ],
  'a step that exits ends at most four workers': [
    [change({ childPid: 20 }, { childPid: undefined }), /ended 5 workers/],
  ],
  'no run stalls': [
    [change({ is: 'execution', run: 'reshaped' }, { status: 'unfinished' }), /reshaped is unfinished/],
    [changeRun({ job: 'legacy', ask: 'start' }, { problem: { code: 'cannot_replay' } }), /legacy showed cannot_replay/],
    [change({ is: 'execution', run: 'fitting' }, { failedTasks: ['Nondeterminism'] }), /failed: Nondeterminism/],
  ],
  'a result is one that the recorded code gives': [
    [runsOn('reshaped', [1, 1, 3, 1]), /reshaped ended on edition 1, and gave 3/],
    [runsOn('reshaped', [1, 1, 3, 9]), /ended on edition undefined/],
  ],
  'a run whose history fits follows the deploy': [[runsOn('fitting', [1, 2, 2, 1]), /stayed on edition 2 under 3/]],
  "onDeploy: 'stay' keeps a run on its first code": [[runsOn('pinned', [1, 2, 1, 1]), /edition 1, and moved to 2/]],
  'a resume that is asked for twice happens once': [
    [changeRun({ job: 'resuming', atMs: 6001 }, { id: 'twin' }), /gave resuming, and another twin/],
    [change({ ask: 'resume', atMs: 1001 }, { http: 409, run: undefined, error: 'cannot_resume' }), /cannot_resume/],
    [copy({ is: 'recorded', run: 'paused', label: 'brittle', how: 'completed' }, {}), /finished 2 times/],
  ],
  'a resume repeats no finished step': [
    [copy(begin('failing', 'first'), { ...again, run: 'resuming', atMs: 6050 }), /first of resuming had finished/],
    [copy(begin('failing~1', 'before'), { ...again, run: 'resuming~1', atMs: 6050 }), /before of resuming~1 had/],
    [copy(pausedBefore, { ...again, atMs: 1050 }), /before of paused had finished/],
  ],
  'a resumed step keeps its idempotency key and its checkpoint': [
    [change(begin('resuming~1', 'brittle'), { idempotencyKey: 'new' }), /of resuming~1 has a new key/],
    [change({ try: 'resumed' }, { idempotencyKey: 'new' }), /of paused has a new key/],
    [change({ try: 'resumed' }, { resumedFrom: undefined }), /has no checkpoint/],
  ],
  'no signal is lost or doubled': [
    [receives([1, 0]), /was sent 1,2,0, and received 1,0/],
    [receives([1, 2, 2, 0]), /received 1,2,2,0/],
    [receives([2, 1, 0]), /received 2,1,0/],
  ],
  'generations share no child id and no idempotency key': [
    [change({ isContinuation: true }, { children: ['endless~1'] }), /started endless~1 twice/],
    [change(begin('endless', 'step-2'), { idempotencyKey: 'endlessstep-1' }), /step-1 of endless and step-2/],
    [change(begin('endless~2', 'part'), { idempotencyKey: 'endless~1part' }), /part of endless~1 and part/],
  ],
  'a stream can be read to its end': [
    [drop({ is: 'reading', run: 'first' }), /stream of first was not read/],
    [change({ when: 'live' }, { http: 400 }), /live reader of count got 400/],
    [change({ when: 'late', run: 'saga' }, { http: 0 }), /late reader of saga got no end/],
  ],
  'a stream holds what its steps finally did': [
    [streams('count', 'count kept', 'count withdrawn', 'count last'), /has \[count kept, count withdrawn, count last/],
    [streams('count', 'count kept', ['count', 0], 'count last'), /has \[count last\], not \[count kept, count last/],
    [streams('count', 'count kept'), /has \[count kept\], not/],
    [streams('count', 'count kept', 'count last', 'count last'), /count last, count last\], not/],
    [streams('count', 'count last', 'count kept'), /has \[count last, count kept\], not/],
    [streams('count', 'count kept', 'count withdrawn'), /has \[count kept, count withdrawn\], not/],
    [streams('retried', 'flaky withdrawn'), /flaky of retried has \[flaky withdrawn\], not \[\]/],
    [change({ is: 'recorded', run: 'retried' }, { try: 'retried flaky 1' }), /has \[\], not \[flaky withdrawn/],
    [streams('resuming'), /first of resuming has \[\], not \[first copied/],
    [streams('failing~1'), /brittle of failing~1 has \[\], not \[brittle failed/],
    [streams('saga', 'do-2 unstored'), /do-2 of saga .* which no one attempt emitted/],
    [streams('first', 'count kept'), /count of first .* which no one attempt emitted/],
    [changeCall('count', 3, 'other'), /count of count does not have one call id/],
  ],
  'a live reader sees what a late one does': [
    [missesLast, /3 live events of count differ from its 4/],
    [all(missesLast, faultAt(5500, 'freeze worker', 'worker-2')), /3 live events/],
    [all(missesLast, faultAt(2000, 'freeze worker', 'worker-1')), /3 live events/],
    [all(missesLast, faultAt(5500, 'cut', 'server-1>temporal')), /3 live events/],
    [
      all(
        missesLast,
        faultAt(5500, 'freeze worker', 'worker-1'),
        changeLive((events) => events.shift()),
      ),
      /2 live events/,
    ],
    [changeLive((events) => events.push(events.at(-1))), /5 live events/],
    [changeLive((events) => (events[0].id = 'other')), /4 live events/],
  ],
  'the round has streams with items, resets and live readers': [
    [drop({ is: 'reading' }), /0 streams had items/],
    [all(streams('count', 'count kept', 'count last'), streams('retried')), /0 streams had resets/],
    [drop({ when: 'live' }), /0 streams were read live/],
  ],
  'the round has runs that follow, stay, resume and continue': [
    [change({ isMetered: true }, { isMetered: false }), /0 runs met a metered worker/],
    [drop({ is: 'returned' }), /0 runs had a batch return items/],
    [all(...['fitting', 'reshaped', 'legacy'].map((run) => runsOn(run, [1, 1, 1, 1]))), /0 runs followed/],
    [all(...['reshaped', 'legacy'].map((run) => runsOn(run, [1, 2, 3, 1]))), /0 runs stayed behind/],
    [drop({ is: 'job', job: 'pinned' }), /0 runs stayed by contract/],
    [drop({ is: 'job', job: 'legacy' }), /0 runs outlived their operation/],
    [drop({ kind: 'rollback' }), /0 runs met a rollback/],
    [drop({ is: 'job', job: 'resuming' }), /0 runs resumed a failed run/],
    [drop({ ask: 'resume' }), /0 runs resumed from a pause/],
    [change({ isContinuation: true }, { isContinuation: false }), /0 runs continued/],
  ],
};

function checkAfter(...edits) {
  const log = soundLog();
  for (const edit of edits) edit(log);
  return check(log);
}

test('a sound log exercises every rule and breaks none, and every rule has a log below that breaks it', () => {
  const verdicts = checkAfter();
  expect(verdicts.filter(({ cases, breaches }) => cases === 0 || breaches.length > 0)).toEqual([]);
  expect(verdicts.map(({ rule }) => rule)).toEqual(Object.keys(breaches));
});

test.each(Object.entries(breaches).flatMap(([rule, edits]) => edits.map(([edit, says]) => [rule, says, edit])))(
  'broken: %s (%s)',
  (rule, says, edit) => {
    expect(checkAfter(edit).find((verdict) => verdict.rule === rule).breaches[0]).toMatch(says);
  },
);

const outlivesRollback = change({ is: 'end', try: 'saga do-2 1' }, { atMs: 9000 });

test.each([
  ['an attempt that outlives its successor', [change({ is: 'end', try: 'retried flaky 1' }, { atMs: 9000 })]],
  ['a batch that goes on to an item that was returned', [change(begin('plain', 'item-2'), { atMs: 4000 })]],
  ['a batch that goes on to its next item', [change(begin('plain', 'item-1'), { atMs: 4000 })]],
  [
    'a step that died with its worker',
    [drop({ try: 'saga do-2 1', is: 'end' }), add({ is: 'killed', pid: 1, atMs: 400 })],
  ],
  ['a step whose own process was ended', [hangsInChild, add({ is: 'childEnded', pid: 21, atMs: 400 })]],
  [
    'a step with retry: false that is lost to a freeze',
    [
      lostInCalm,
      faultAt(52_000, 'freeze worker', 'worker-1'),
      change(begin('tick-2', 'step'), { atMs: 60_000 }),
      change({ is: 'recorded', run: 'tick-2' }, { atMs: 60_100 }),
    ],
  ],
  [
    'rollback beside a step presumed dead',
    [outlivesRollback, change({ is: 'recorded', label: 'do-2' }, { how: 'timedOut' })],
  ],
  [
    'a workflow task that failed because its worker had lost Temporal',
    [change({ is: 'execution', run: 'fitting' }, { failedTasks: [`${TASK_FAILURE.codeUnknown} It is down.`] })],
  ],
  [
    'a signal just before a run would continue',
    [change({ status: 'continued' }, { failedTasks: ['UnhandledCommand'] })],
  ],
  ['a canceled step whose items were all stored', [streams('saga', 'do-2 stored', 'do-2 unstored')]],
  ['a helper workflow, which has no stream', [copy({ is: 'execution', run: 'first' }, { run: 'alias' })]],
  ['an item after the end, from a frozen worker', [missesLast, faultAt(5500, 'freeze worker', 'worker-1')]],
  ['an item after the end, from a worker that was cut off', [missesLast, faultAt(5500, 'cut', 'worker-1>temporal')]],
  ['a list that is behind', [change({ job: 'plain', ask: 'list' }, { rows: [{ id: 'plain', status: 'running' }] })]],
])('allowed: %s', (_, edits) => {
  expect(checkAfter(...edits).flatMap((verdict) => verdict.breaches)).toEqual([]);
});

test('the summary tells a rule that held from one that was broken or never exercised', () => {
  const log = soundLog();
  drop({ is: 'fault' })(log);
  copy(begin('plain', 'once'), again)(log);
  const summary = summaryOf(log, check(log));
  expect(summary).toMatch(/^NOT EXERCISED +requests are answered with no worker$/m);
  expect(summary).toMatch(/^BROKEN 1 of 1 +retry: false runs at most once\n +once of plain began 2 times$/m);
  expect(summary).toMatch(/^held 1 +a webhook arrives/m);
  expect(summary).toMatch(/^ +3 followed a deploy\n +2 stayed behind one that did not fit$/m);
});

test('any round of 60 runs has every kind, and a long one has few that exit', () => {
  for (let seed = 1; seed <= 10; seed++) {
    const kinds = plansOf(seed, 60).map(({ kind }) => kind);
    expect(new Set(kinds)).toEqual(new Set(plansOf(seed, 1000).map(({ kind }) => kind)));
    expect(kinds).toEqual(expect.arrayContaining(['straying', 'quitting', 'reminded', 'failing', 'paused', 'endless']));
    expect(plansOf(seed, 1000).filter(({ kind }) => kind === 'quitting').length).toBeLessThanOrEqual(6);
  }
});

test('the seed decides the runs', () => {
  expect(plansOf(7, 100)).toEqual(plansOf(7, 100));
  expect(plansOf(8, 100)).not.toEqual(plansOf(7, 100));
});
