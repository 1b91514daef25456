import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { openSite, type Site } from '../support/site.js';
import { writeProject } from './project.js';

describe.each(['commonjs', 'module'])('a project of the type %s', (type) => {
  let site: Site;
  let result;
  afterAll(() => site.close());
  beforeAll(async () => {
    site = await openSite();
    const app = writeProject(join(site.folder, 'project'), type);
    await site.startWorker({ app });
    const { id } = await site.client.start(contract({ name: 'look' }));
    const run = await site.runWhere(id, ({ finishedAt, problem }) => finishedAt ?? problem?.code === 'cannot_replay');
    expect(run.problem ?? run.error).toBeUndefined();
    result = await site.client.result(id);
  });

  describe.each(['inWorker', 'isolated'])('in the step %s', (step) => {
    test('has the decorator metadata that tsc emits', () => {
      expect(result[step].types).toBe('Repo,String,Number,String,Object,Object,Object,Object');
    });
    test("has class fields as its tsconfig's target implies", () => expect(result[step].fields).toEqual([]));
    test('has the lines of its source in a stack', () => expect(result[step].line).toBe('14'));
    test('renders a server-only component', () => expect(result[step].html).toBe('<b>Ada</b>'));
  });

  test('may use a decorated, server-only class in an operation', () =>
    expect(result.price).toEqual([5, 'Number', 'String', 'Object']));
});
