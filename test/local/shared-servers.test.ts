import { expect, test } from '@jest/globals';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { servers, temporalCli } from '../support/servers.js';

test.each(Object.entries(servers))('the shared %s server answers the CLI and keeps runs 7 days', async (_, address) => {
  const describe = ['operator', 'namespace', 'describe', '--namespace', 'default', '--output', 'json'];
  const { stdout } = await promisify(execFile)(temporalCli, [...describe, '--address', address]);
  expect(JSON.parse(stdout).config.workflowExecutionRetentionTtl).toBe('604800s');
});
