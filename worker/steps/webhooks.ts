import { createHmac } from 'node:crypto';
import type { Engine } from '../../client/engine.js';
import { fallbackOf } from '../../client/secrets.js';
import { awaitFinalRun } from '../../client/status/end.js';
import { errorFrom, OutlastError } from '../../contract/errors/outlast-error.js';
import type { BuiltIns } from '../../contract/temporal/formats.js';
import { messageOf } from '../../common/text.js';
import { linksOf } from '../../contract/http/links.js';

const RESPONSE_TIMEOUT_MS = 15_000;
const VARIABLE = 'OUTLAST_WEBHOOK_SECRET';

/** Standard Webhooks, version 1. With a fallback a webhook has two signatures, so a receiver may hold either secret. */
export function webhookSteps(
  engine: Engine,
  secret?: string,
  givenFallback?: string,
): Pick<BuiltIns, 'webhookBody' | 'sendWebhook'> {
  const fallback = fallbackOf(VARIABLE, secret, givenFallback);
  const keys = secret === undefined ? [] : [keyOf(secret, VARIABLE)];
  if (fallback !== undefined) keys.push(keyOf(fallback, `${VARIABLE}_FALLBACK`));
  return {
    async webhookBody({ runId, publicUrl }) {
      const run = await awaitFinalRun(engine, runId, AbortSignal.timeout(RESPONSE_TIMEOUT_MS));
      // The run was terminated just after it had handed over its webhook.
      if (run.status === 'canceled' && run.error?.code === 'terminated') throw errorFrom(run.error, { retry: false });
      const data = publicUrl ? { ...run, links: linksOf(publicUrl, runId) } : run;
      return JSON.stringify({ type: `run.${run.status}`, timestamp: run.finishedAt, data });
    },

    async sendWebhook({ url, id, runId }, body) {
      if (keys.length === 0)
        throw new Error(`The webhook of ${runId} cannot be signed. Set ${VARIABLE} for the worker.`);
      const timestamp = String(Math.floor(Date.now() / 1000));
      const signatures = keys.map((key) =>
        createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64'),
      );
      // The URL may hold a secret, so no message has more than its origin.
      const about = `The webhook of ${runId}, to ${new URL(url).origin},`;
      const response = await fetch(url, {
        method: 'POST',
        headers: {
          'content-type': 'application/json',
          'webhook-id': id,
          'webhook-timestamp': timestamp,
          'webhook-signature': signatures.map((signature) => `v1,${signature}`).join(' '),
        },
        body,
        redirect: 'manual',
        signal: AbortSignal.timeout(RESPONSE_TIMEOUT_MS),
      }).catch((error: Error) => {
        throw new Error(`${about} got no answer: ${messageOf(error.cause ?? error)}`);
      });
      await response.body?.cancel();
      if (response.ok) return;
      throw new OutlastError('webhook_failed', `${about} got ${response.status}.`, { retry: response.status !== 410 });
    },
  };
}

function keyOf(secret: string, variable: string): Buffer {
  const text = secret.replace(/^whsec_/, '');
  const key = Buffer.from(text, 'base64');
  if (key.length >= 16 && key.toString('base64') === text) return key;
  throw new OutlastError('invalid_option', `${variable} is not "whsec_" and 16 or more bytes in base64.`, {
    fix: 'Make one with: echo "whsec_$(openssl rand -base64 32)"',
  });
}
