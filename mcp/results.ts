/** How a run is shown to a model, or to the person who uses it. */
import type { CallToolResult } from '@modelcontextprotocol/server';
import type { RunError } from '../contract/errors/outlast-error.js';
import { MAX_INLINE_BYTES } from '../contract/limits.js';
import { isDelayed, isFinished, type Run } from '../contract/run.js';
import { clip } from '../common/text.js';

/** An operation's name begins with a letter, so no operation can take these names. */
export const GET_RUN = '_get_run';
export const CANCEL_RUN = '_cancel_run';

const PREVIEW_CHARACTERS = 4000;

/** The text is for a model. The structured content is for a program, and is always the run. */
export function toolResultOf(given: Run): CallToolResult {
  // The links would lead nowhere if the HTTP API is not mounted.
  const run = { ...given, links: undefined };
  return { content: [{ type: 'text', text: textOf(run) }], structuredContent: run, isError: run.error !== undefined };
}

function textOf(run: Run): string {
  const { id, status, error, rollbackErrors = [] } = run;
  if (!isFinished(run)) {
    const next = `Do not start it again. Call ${GET_RUN} with {"id":${JSON.stringify(id)}} for its result, or ${CANCEL_RUN} to stop it.`;
    return `The run has not finished. ${statusMessageOf(run)}\n${next}`;
  }
  if (status === 'succeeded' && 'result' in run) return resultText(run);
  const ending = { succeeded: 'has succeeded', failed: 'has failed' }[status as string] ?? 'was canceled';
  const rollbacks = rollbackErrors.map((each) => `It may not be fully undone: ${errorText(each)}`);
  return [`The run ${id} ${ending}.`, ...(error ? [errorText(error)] : []), ...rollbacks].join('\n');
}

/** A large result would fill a model's context, so the text has only its beginning. */
function resultText({ id, result }: Run): string {
  const text = typeof result === 'string' ? result : JSON.stringify(result ?? null);
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_INLINE_BYTES) return text;
  const note = `The result of the run ${id} has ${bytes} bytes, and only its beginning follows. All of it is in the structured content.`;
  return `${note}\n${clip(text, PREVIEW_CHARACTERS)}`;
}

export function errorText({ code, message, fix }: RunError): string {
  return `${message} (${code})${fix ? ` ${fix}` : ''}`;
}

/** Says in a few sentences what a run is doing, and what it needs from a person. */
export function statusMessageOf({ status, progress = {}, queuePosition, steps = [], ...run }: Run): string {
  const { done, total, message } = progress;
  const amount = done === undefined ? '' : `, ${done}${total === undefined ? '' : ` of ${total}`} done`;
  const waits = (run.waitingFor ?? []).filter(({ kind }) => kind === 'signal');
  const sentences = [
    `Status: ${status}${amount}${message ? ` (${message})` : ''}.`,
    isDelayed({ status, ...run }, Date.now()) && `It begins at ${run.startAt}.`,
    queuePosition && `It is number ${queuePosition} in its queue.`,
    ...waits.map(({ name, id }) => `It waits for ${id === undefined ? 'the signal' : 'a person to answer'} "${name}".`),
    ...steps.map(
      ({ name, paused, lastError }) =>
        paused && `It is paused until an operator resumes it, because "${name}" failed: ${lastError?.message}`,
    ),
    run.problem && errorText(run.problem),
    run.error && errorText(run.error),
  ];
  return [...new Set(sentences.filter(Boolean))].join(' ');
}
