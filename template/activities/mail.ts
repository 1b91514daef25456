import { step } from 'outlast/activities';

/** A step: ordinary Node code. It is retried if it throws. */
export const sendMail = step(async ({ to, text }: { to: string; text: string }, ctx) => {
  ctx.log.info(`A mail to ${to}: ${text}`); // Your mail service goes here. Give it ctx.idempotencyKey.
});
