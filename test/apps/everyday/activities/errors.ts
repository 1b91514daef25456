import { ApplicationFailure } from '@temporalio/common';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect } from '../../../support/effects.js';

class CardError extends Error {
  name = 'CardError';
  code = 'card_declined';
  status = 402;
  headers = { 'set-cookie': 'SECRET-1' };
  config = { url: 'http://localhost/pay', data: 'SECRET-2' };
  response = { status: 402, data: { reason: 'no_funds', access_token: 'SECRET-3' }, headers: { a: 'SECRET-4' } };
  url = 'http://user:SECRET-5@localhost/pay?api_key=SECRET-6&page=2';
  body = 'x'.repeat(1_000_000);
  self = this;
}

async function fail({ how, port }, ctx) {
  effect(ctx, 'try');
  if (how === 'fetch') await fetch(`http://127.0.0.1:${port}/`);
  if (how === 'card') throw new CardError('Declined.', { cause: new Error('The bank said no.') });
  if (how === 'object') throw { code: 'E_PLAIN', status: 418 };
  if (how === 'final') throw ApplicationFailure.nonRetryable('Never again.', 'no_stock');
  throw new OutlastError('PaymentError', 'Not paid.', { retry: false });
}

const retry = { attempts: 2, initial: 1 };
export const remote = step({ retry }, fail);
export const local = step({ retry, local: true }, fail);
export const isolated = step({ retry, isolate: true }, fail);
export const failing = task({ name: 'failing', retry }, fail);

export const throttled = task({ name: 'throttled', retry: { initial: '10m', max: '10m' } }, ({ header, date }) => {
  throw new OutlastError('busy', 'Slow down.', { retryAfter: date ? new Date(date) : header });
});

export const later = task({ name: 'later' }, () => {
  throw ApplicationFailure.create({ message: 'Later.', nextRetryDelay: '2h' });
});

export const throttledLocally = task({ name: 'throttled-locally', local: true }, (_, ctx) => {
  if (ctx.attempt === 1) throw new OutlastError('busy', 'Slow down.', { retryAfter: '3600' });
});
