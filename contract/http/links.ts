import type { Links } from '../run.js';

/** A run's links, whose type remembers the run's contract, so that `useRun` can type its result. */
export interface RunLinks<C = unknown> extends Links {
  self: string & { readonly '~contract'?: C };
}

/** `base` is the API's URL, with no `/` at its end. */
export function linksOf(base: string, runId: string, token?: string): Links {
  const link = (part: string): string =>
    `${base}/runs/${encodeURIComponent(runId)}${part}${token ? `?token=${token}` : ''}`;
  return { self: link(''), result: link('/result'), events: link('/events'), cancel: link('/cancel') };
}
