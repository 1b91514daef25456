// Runs one app under the first release ("old") and under this checkout ("new"), and passes its runs between the two.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { startEmbedded } from 'outlast/testing';
import { openDeployment } from './deployment.js';
import { CHECKOUT, createProject, installFirstRelease } from './install.js';
import { type Plan, runPlan } from './plan.js';
import { clientScenarios } from './scenarios/clients.js';
import { newRunScenarios } from './scenarios/new-runs.js';
import { oldRunScenarios } from './scenarios/old-runs.js';
import { roundScenarios } from './scenarios/rounds.js';

const PLANS: Record<string, Plan> = {
  'old-runs': {
    phases: [
      { start: 'old', stop: 'SIGKILL' },
      { start: 'new', stop: 'SIGTERM' },
      { start: 'old', stop: 'SIGTERM' },
      { start: 'new', stop: 'SIGKILL' },
      { start: 'old' },
    ],
    scenarios: { ...roundScenarios, ...oldRunScenarios, ...clientScenarios },
  },
  'new-runs': {
    phases: [
      { start: 'new', stop: 'SIGKILL' },
      { start: 'old', stop: 'SIGTERM' },
      // This worker is not stopped, so the next phase has both.
      { start: 'new' },
      { start: 'old', stop: 'SIGTERM' },
      { start: 'new' },
    ],
    scenarios: newRunScenarios,
  },
};

const { values: options } = parseArgs({ options: { built: { type: 'string' }, only: { type: 'string' } } });
const chosen = Object.entries(PLANS).flatMap(([name, { phases, scenarios }]) => {
  const matching = Object.entries(scenarios).filter(([title]) => `${name}: ${title}`.includes(options.only ?? ''));
  return matching.length > 0 ? [{ name, phases, scenarios: Object.fromEntries(matching) }] : [];
});
if (chosen.length === 0) throw new Error(`No scenario has "${options.only}" in its title.`);

const scratch = mkdtempSync(join(tmpdir(), 'outlast-first-release-'));
let failures = 0;
try {
  const first = options.built ? resolve(options.built) : installFirstRelease(scratch);
  console.log(`The first release is built (${Math.round(process.uptime())} s).`);
  const projects = {
    old: createProject(join(scratch, 'old'), first),
    new: createProject(join(scratch, 'new'), CHECKOUT),
  };
  const server = await startEmbedded({ data: join(scratch, 'temporal'), port: 0, uiPort: false });
  try {
    for (const { name, ...plan } of chosen) {
      const deployment = await openDeployment(name, join(scratch, name), server.address, projects);
      failures += await runPlan(plan, deployment).finally(deployment.close);
    }
  } finally {
    await server.stop();
  }
} finally {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
}
console.log(`${failures === 0 ? 'All passed' : `${failures} failed`} (${Math.round(process.uptime())} s).`);
process.exit(failures === 0 ? 0 : 1);
