// The rules of flow control.
import { RATE_PER_SECOND } from '../app/terms.js';
import { type Facts, groupBy, isTick, type Rule } from './facts.js';

export const flowRules: Record<string, Rule> = {
  *'concurrency and singletons keep their limit'(facts) {
    const inLanes = [...facts.accepted].filter(([{ lane }]) => lane);
    for (const [key, jobs] of groupBy(inLanes, ([{ lane }]) => lane!.key)) {
      const { limit } = jobs[0]![0].lane!;
      const ids = jobs.map(([, id]) => id);
      for (const working of crowdsOf(facts, ids)) {
        yield working.length > limit && `${working.join(', ')} worked at once under "${key}"`;
      }
    }
  },

  *"a schedule's ticks never overlap, and outlast the faults"(facts) {
    const ids = facts.tries.map(({ run }) => run).filter(isTick);
    for (const working of crowdsOf(facts, ids)) yield working.length > 1 && `${working.join(', ')} worked at once`;
    yield !facts.ticksAgain() && 'no tick began after the last fault';
  },

  *'only a later start supersedes a run'(facts) {
    for (const id of new Set(facts.accepted.values())) {
      const final = facts.final(id);
      if (final?.error?.code !== 'superseded') continue;
      const later = facts.execution(final.supersededBy ?? '');
      const isLater = later && later.run !== id && later.startedMs >= (facts.execution(id)?.startedMs ?? 0);
      yield !isLater && `${id} was superseded by ${final.supersededBy}`;
    }
  },

  *'a debounced run works only after its quiet'(facts) {
    for (const [{ debounce }, id] of facts.accepted) {
      const [first] = facts.triesOf(id);
      if (!debounce || !first) continue;
      const waitedMs = first.atMs - (facts.execution(id)?.startedMs ?? 0);
      if (facts.final(id)?.supersededBy) yield `${id} worked, and was superseded`;
      else yield waitedMs < debounce.quietMs && `${id} began after ${waitedMs} ms`;
    }
  },

  *'no second sees more attempts than the rate limit'(facts) {
    const tries = facts.tries.filter(({ step }) => step === 'limited');
    for (const [index, { atMs, run }] of tries.slice(RATE_PER_SECOND).entries()) {
      const spanMs = atMs - tries[index]!.atMs;
      yield spanMs < 1000 && `${RATE_PER_SECOND + 1} attempts began within ${spanMs} ms, the last in ${run}`;
    }
  },
};

/** For the moment at which each of these runs began to work: all of them that were at work. */
function crowdsOf(facts: Facts, ids: string[]): string[][] {
  // A limit counts runs: an attempt that was presumed dead may outlive its run's place.
  const spans = [...new Set(ids)].flatMap((id) => {
    const tries = facts.triesOf(id);
    const toMs = Math.max(...tries.map((each) => facts.recorded(each)?.atMs ?? each.atMs));
    return tries[0] ? [{ id, fromMs: tries[0].atMs, toMs }] : [];
  });
  return spans.map(({ fromMs }) =>
    spans.filter((span) => span.fromMs <= fromMs && fromMs < span.toMs).map(({ id }) => id),
  );
}
