import { OutlastError } from '../contract/errors/outlast-error.js';
import type { Run } from '../contract/run.js';
import { show } from '../common/text.js';
import { linksOf, type ServedLinks } from '../contract/http/links.js';
import { runToken, TOKEN_ACTIONS } from './access/tokens.js';
import { type Api, servesRunsOf } from './api.js';

/** The options of `handler.links`. */
export interface LinksOptions {
  /**
   * What the token allows. `read` covers the run's status, result, events, output stream and questions.
   * @default ['read', 'download', 'cancel']
   */
  actions?: readonly ('read' | 'download' | 'cancel')[];
}

/** Creates links outside a request, and throws if it can tell that the handler would reject them. */
export function signedLinks(api: Api, run: Pick<Run, 'id' | 'operation'>, options: LinksOptions = {}): ServedLinks {
  const { actions = TOKEN_ACTIONS } = options;
  if (typeof run?.id !== 'string' || typeof run.operation !== 'string') {
    throw new OutlastError('invalid_option', `handler.links needs a run, not ${show(run)}.`, {
      fix: 'Pass the result of `await client.start(…)`, or of `await client.get(id)`.',
    });
  }
  if (!servesRunsOf(api, run.operation)) {
    throw new OutlastError('unknown_operation', `This handler does not serve the operation ${show(run.operation)}.`, {
      fix: 'Add it to the operations that you pass to createHandler.',
    });
  }
  if (!Array.isArray(actions) || !actions.every((action) => TOKEN_ACTIONS.includes(action))) {
    throw new OutlastError('invalid_option', `The actions of a token cannot be ${show(actions)}.`, {
      fix: `Pass an array of some of: ${TOKEN_ACTIONS.join(', ')}.`,
    });
  }

  const base = api.publicUrl ?? api.basePath;
  if (api.secret) {
    const token = runToken(api.secret, { runId: run.id, actions, expiresMs: Date.now() + api.tokenLifeMs });
    return linksOf(base, run.id, token);
  }
  if (api.apiKey || api.authorize) {
    throw new OutlastError('invalid_option', 'handler.links needs a secret to sign its token with.', {
      fix: 'Set OUTLAST_SECRET to the same value on every server. Make one with: openssl rand -hex 32',
    });
  }
  if (options.actions) {
    throw new OutlastError(
      'invalid_option',
      'This handler is public, so its links cannot be limited to some actions.',
      {
        fix: 'Replace public: true with authorize or an API key.',
      },
    );
  }
  return linksOf(base, run.id);
}
