import { OutlastError } from '../../../contract/errors/outlast-error.js';
import { KIB } from '../../../contract/limits.js';
import { badOption } from '../../../contract/options/rules.js';
import { payloadConverter, sizeOf } from '../../../contract/temporal/payload-converter.js';
import { MAX_REQUEST_BYTES, questionCallName, type QuestionOutcome } from '../../../contract/temporal/questions.js';
import { digestOfJson } from '../../../contract/values/digest.js';
import { toJson } from '../../../contract/values/json.js';
import { Snapshot } from '../../../contract/values/pack.js';
import type { WaitOptions } from '../../context.js';
import { resumedRunOf } from '../../resume/resumed-run.js';
import type { Contender } from '../../run/races.js';
import type { RunScope } from '../../run/run-scope.js';
import { timeoutOf, waitTimeout } from '../waits.js';
import { questionsOf } from './questions.js';
import { requireDeclared } from './receive.js';

export function ask(
  runScope: RunScope,
  declared: string[],
  name: string,
  given?: unknown,
  options: WaitOptions = {},
): Promise<unknown> {
  const { races } = runScope;
  const contender = (): Contender | undefined => races?.contenderOf(promise);
  const promise: Promise<unknown> = runScope.guard(async () => {
    if (!races) throw ofFirstRelease();
    requireDeclared(declared, name, 'run.ask');
    const timeoutMs = timeoutOf(runScope, options.timeout);
    const { request, requestBytes } = requestFrom(runScope, name, given);
    const questions = questionsOf(runScope);
    questions.listenTo(name);

    const digest = digestOfJson(request);
    const call = { kind: 'question', name: questionCallName(name, digest) } as const;
    const nth = runScope.next(`question ${call.name}`);
    const begin = (): Promise<QuestionOutcome> =>
      questions.add({ name, request, requestBytes, digest, nth, timeoutMs, contender });
    const resumed = resumedRunOf(runScope);
    races.questions++;
    try {
      const outcome = (await (resumed?.isMatching ? resumed.call(call, begin) : begin())) as QuestionOutcome;
      if ('timedOut' in outcome) throw waitTimeout({ kind: 'signal', name }, timeoutMs ?? 0);
      return outcome.answer;
    } finally {
      races.questions--;
    }
  });
  races?.watchUse(promise, contender() as Contender);
  return promise;
}

function requestFrom(runScope: RunScope, name: string, given: unknown): { request: unknown; requestBytes: number } {
  const what = `The request of run.ask("${name}")`;
  const copy = Snapshot.of(given);
  runScope.warnOfLosses(what, copy);
  const request = toJson(copy);
  const bytes = sizeOf(payloadConverter.toPayload(request));
  if (bytes <= MAX_REQUEST_BYTES) return { request, requestBytes: bytes };
  throw new OutlastError(
    'too_large',
    `${what} is ${bytes} bytes as JSON; the limit is ${MAX_REQUEST_BYTES / KIB} KiB.`,
    {
      fix: 'Give a summary, and an id or a URL for the rest.',
      retry: false,
    },
  );
}

function ofFirstRelease(): OutlastError {
  return badOption(
    "run.ask was called in a run that Outlast's first release began.",
    'Use run.waitFor while such runs are in flight, or retry this run, which starts a new one.',
  );
}
