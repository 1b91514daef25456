// The rules about when a step's code runs.
import { callOf, type Facts, groupBy, type Rule, type Try } from './facts.js';

export const stepRules: Record<string, Rule> = {
  *'a recorded step never begins again'(facts) {
    for (const [call, tries] of groupBy(facts.tries, callOf)) {
      const recorded = facts.recorded(tries[0]!);
      if (recorded?.how !== 'completed' && recorded?.how !== 'failed') continue;
      const late = tries.find((each) => each.atMs > recorded.atMs && !continuesBatch(facts, each));
      yield !!late && `${call} began ${late.atMs - recorded.atMs} ms after its result was recorded`;
    }
  },

  *'an item that a batch returned is finished once'(facts) {
    for (const [call, [item]] of groupBy(facts.all('returned'), callOf)) {
      if (facts.final(item!.run)?.status !== 'succeeded') continue;
      const { length } = facts.recordsOf(item!).filter(({ how }) => how === 'completed');
      yield length !== 1 && `${call} was finished ${length} times`;
    }
  },

  *'retry: false runs at most once'(facts) {
    const tries = facts.tries.filter(({ step }) => step === 'atMostOnce');
    for (const [call, { length }] of groupBy(tries, callOf)) yield length > 1 && `${call} began ${length} times`;
  },

  *'each call has one idempotency key of its own'(facts) {
    const byKey = groupBy(facts.tries, ({ idempotencyKey }) => idempotencyKey);
    for (const [call, tries] of groupBy(facts.tries, (each) => facts.firstCallOf(each))) {
      const sharing = byKey.get(tries[0]!.idempotencyKey)!;
      const other = sharing.find((each) => facts.firstCallOf(each) !== call);
      yield other ? `${call} has the key of ${callOf(other)}` : sharing.length < tries.length && `${call} has two keys`;
    }
  },

  *'a step resumes from its last delivered checkpoint'(facts) {
    const checkpoints = groupBy(facts.all('checkpoint'), (checkpoint) => checkpoint.try);
    const answers = groupBy(facts.all('answer'), ({ run }) => run?.id);
    for (const { step, run, attempt, atMs, resumedFrom = 0 } of facts.tries) {
      if (step !== 'count' || attempt === 1) continue;
      const savers = facts
        .triesOf(run)
        .filter((each) => checkpoints.get(each.try)?.some((saved) => saved.done === resumedFrom && saved.atMs <= atMs));
      // Progress travels with its checkpoint, so a status shows what was delivered. An attempt that was still running
      // then may have been handed the step again, and delivered an older one since.
      const ahead = answers.get(run)?.find((answer) => {
        const shown = answer.run!.steps?.[0];
        const isAhead = shown && shown.attempt < attempt && (shown.progress?.done ?? 0) > resumedFrom;
        const overtaken = savers.some(
          (each) => each.attempt < (shown?.attempt ?? 0) && (each.endMs ?? Infinity) > answer.sentMs,
        );
        return isAhead && answer.atMs < atMs && !overtaken;
      });
      if (resumedFrom > 0 && savers.length === 0) yield `${run} resumed from ${resumedFrom}, which it never saved`;
      else yield !!ahead && `${run} resumed from ${resumedFrom}, after a status had shown more`;
    }
  },

  *'a cancel or a deadline stops the work'(facts) {
    for (const each of facts.tries.filter(({ step }) => step === 'hang'))
      yield each.endMs === undefined && `${callOf(each)} is still running`;
  },

  *'no step begins once a run is stopping'(facts) {
    for (const { run, calledAfterCancel } of facts.all('execution')) {
      const rollback = facts.triesOf(run).find(isRollback);
      if (!calledAfterCancel && !rollback) continue;
      const called = calledAfterCancel?.find((label) => !isRollback({ label }));
      const begun = rollback && facts.triesOf(run).find((each) => !isRollback(each) && each.atMs > rollback.atMs);
      yield called ? `${run} called ${called} after its cancel` : !!begun && `${callOf(begun)} began after a rollback`;
    }
  },

  *'rollback waits for the steps to stop'(facts) {
    for (const [run, tries] of groupBy(facts.tries, (each) => each.run)) {
      const rollback = tries.find(isRollback);
      const passedGrace = facts.final(run)?.rollbackErrors?.some(({ code }) => code === 'step_timeout');
      if (!rollback || passedGrace) continue;
      const beside = tries.find(
        (each) => !isRollback(each) && (each.endMs ?? Infinity) > rollback.atMs && !wasPresumedDead(facts, each),
      );
      yield !!beside && `${callOf(beside)} was still running when the rollback began`;
    }
  },

  *'rollback is whole, newest first, and only after a stop'(facts) {
    for (const { run, status } of facts.all('execution')) {
      const tries = facts.triesOf(run);
      const due = tries.filter(({ label }) => label.startsWith('do-')).map(({ label }) => `un${label}`);
      if (due.length === 0 || status === 'unfinished') continue;
      const skipped = due.find((label) => !facts.recorded({ run, label }));
      const newer = facts.recorded({ run, label: 'undo-2' });
      const early = newer && tries.some(({ label, atMs }) => label === 'undo-1' && atMs < newer.atMs);
      const final = facts.final(run);
      const hidden = newer?.how === 'failed' && final && !final.rollbackErrors?.some(({ code }) => code === 'declined');
      if (status === 'succeeded') yield tries.some(isRollback) && `${run} succeeded, and was rolled back`;
      else if (skipped) yield `${run} skipped ${skipped}`;
      else if (early) yield `${run} began undo-1 before undo-2 had ended`;
      else yield !!hidden && `${run} does not report its failed rollback`;
    }
  },
};

function isRollback({ label }: { label: string }): boolean {
  return label.startsWith('undo-');
}

/**
 * A batch is one step. An attempt at it that began in time may still be running, and so go on to its next item, even if a
 * later attempt has returned that item.
 */
function continuesBatch(facts: Facts, item: Try): boolean {
  const { atMs } = facts.recorded(item)!;
  const batchesOf = (one: Try): unknown[] =>
    [facts.recorded(one), ...facts.all('returned').filter((each) => callOf(each) === callOf(one))].flatMap(
      (each) => each?.eventId ?? [],
    );
  const own = batchesOf(item);
  const before = facts
    .triesOf(item.run)
    .filter((each) => each.pid === item.pid && each.childPid === item.childPid)
    .filter((each) => each.label !== item.label && batchesOf(each).some((batch) => own.includes(batch)));
  return before.some((each) => each.atMs <= atMs);
}

/** Temporal ended the call on the word of another attempt, or of none. */
function wasPresumedDead(facts: Facts, one: Try): boolean {
  const recorded = facts.recorded(one);
  const hasSuccessor = facts
    .triesOf(one.run)
    .some(({ label, attempt }) => label === one.label && attempt > one.attempt);
  return hasSuccessor || (recorded !== undefined && (recorded.how === 'timedOut' || recorded.pid !== one.pid));
}
