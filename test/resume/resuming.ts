import { randomUUID } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from '@jest/globals';
import { contract } from 'outlast';
import { z } from 'zod';
import type { Site } from '../support/site.js';

const signals = { go: z.any(), vote: z.any() };

/** One run and those that resume it. The app's steps note their effects under its `tag`. */
export function story(site: Site, client = site.client) {
  const tag = randomUUID();
  const effects = (what?: string) =>
    site.allEffects().filter((each) => each.tag === tag && (!what || each.what === what));
  const self = {
    tag,
    effects,
    did: (): string[] => effects().map(({ what }) => what),
    fix: (...names: string[]) => names.forEach((name) => writeFileSync(join(site.folder, `fixed-${tag}-${name}`), '')),
    /** Lets the steps that wait for this go on. */
    announce: (what: string) => appendFileSync(join(site.folder, 'effects'), `${JSON.stringify({ tag, what })}\n`),
    start: async (name: string, input = {}) =>
      (await client.start(contract({ name, signals }), { tag, ...input }, { id: `first-${tag}` })).id,
    async failed(id: string, code = 'down') {
      await expect(client.result(id)).rejects.toMatchObject({ code });
      return id;
    },
    fail: async (name: string, input = {}, code?: string) => self.failed(await self.start(name, input), code),
    resume: async (id: string) => (await client.retry(id, { resume: true })).id,
    resultOfResuming: async (id: string) => client.result(await self.resume(id)),
  };
  return self;
}

export function refusal(why: string | RegExp) {
  return {
    code: 'cannot_resume',
    message: expect.stringMatching(why),
    fix: expect.stringContaining('without "resume"'),
  };
}
