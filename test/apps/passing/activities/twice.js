import { task } from 'outlast/activities';

export const twice = task({ name: 'twice', retry: { initial: 1 } }, (text, ctx) => {
  if (ctx.resumeFrom()) return text + ctx.resumeFrom();
  ctx.checkpoint(text);
  ctx.progress({ message: text.slice(0, 20) });
  throw new Error('Once more.');
});
