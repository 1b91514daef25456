/** The operator routes that watch and steer a whole app. */
import { readHolders } from '../../client/flow/holders.js';
import { readOverview } from '../../client/overview/overview.js';
import { pauseSchedule, unpauseSchedule } from '../../client/schedules/pause.js';
import { listSchedules } from '../../client/schedules/read.js';
import { runSchedule } from '../../client/schedules/run-now.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { OPERATING_ROUTES } from '../../contract/http/operating-routes.js';
import type { Run } from '../../contract/run.js';
import { show } from '../../common/text.js';
import { mayRead, permit, permittedOperation, permittedRun } from '../access/authorize.js';
import { redactRefusal, redactRun } from '../access/redact.js';
import type { AccessRequest } from '../access/request.js';
import { servesRunsOf } from '../api.js';
import { readJson } from '../body/json.js';
import type { Call } from '../call.js';
import { keyedBy } from '../headers.js';
import { json, linked, runResponse } from '../responses.js';

export const OPERATING_HANDLERS: Record<keyof typeof OPERATING_ROUTES, (call: Call) => Promise<Response>> = {
  async getOverview(call) {
    const { isShown, seesWholeApp } = await monitored(call);
    const { workers, queues, attention, ...counts } = await readOverview(call.engine, isShown, call.signal);
    const runs = await readable(call, attention.runs);
    return json(200, { ...counts, ...(seesWholeApp && { workers, queues }), attention: { ...attention, runs } });
  },

  async listSchedules(call) {
    const { isShown } = await monitored(call);
    return json(200, { schedules: await listSchedules(call.engine, isShown, call.signal) });
  },

  // The next three pass no abort signal, so they take effect even if the caller disconnects.
  async runSchedule(call) {
    const operation = await scheduled(call);
    await permit(call, { action: 'start', operation });
    const { idempotencyKey } = keyedBy(call.request.headers.get('idempotency-key'));
    const run = await runSchedule(call.engine, operation, { idempotencyKey, caller: call.caller }).catch(
      async (error: unknown) => {
        throw await redactRefusal(call, error);
      },
    );
    return runResponse(call, await redactRun(call, run));
  },

  async pauseSchedule(call) {
    const operation = await scheduled(call);
    const note = noteIn(await readJson(call.request, call.api.limits));
    return json(200, await pauseSchedule(call.engine, operation, { note }));
  },

  unpauseSchedule: async (call) => json(200, await unpauseSchedule(call.engine, await scheduled(call))),

  async listHolders(call) {
    const holders = await readHolders(call.engine, await permittedRun(call), call.signal);
    const runs = await readable(call, holders.runs);
    return json(200, { runs, omitted: holders.omitted + holders.runs.length - runs.length });
  },
};

/** Asks `authorize` about the app as a whole, and about each operation. It rejects a caller who may see none of these. */
async function monitored(call: Call): Promise<{ isShown(operation: string): boolean; seesWholeApp: boolean }> {
  const { api } = call;
  if (!api.authorize) return { isShown: (operation) => servesRunsOf(api, operation), seesWholeApp: true };
  const names = [...api.operations.keys()];
  const [seesWholeApp, ...answers] = await Promise.all([
    allows(call, { action: 'monitor' }),
    ...names.map((operation) => allows(call, { action: 'monitor', operation })),
  ]);
  const allowed = new Set(names.filter((_, index) => answers[index]));
  if (!seesWholeApp && allowed.size === 0) await permit(call, { action: 'monitor' });
  return { isShown: (operation) => allowed.has(operation), seesWholeApp };
}

async function allows(call: Call, access: AccessRequest): Promise<boolean> {
  try {
    await permit(call, access);
    return true;
  } catch (error) {
    if (hasCode(error, 'forbidden')) return false;
    throw error;
  }
}

/** With `allRuns`, the schedule that a removed operation has left behind can still be paused. */
async function scheduled(call: Call): Promise<string> {
  const operation = call.param('operation');
  if (call.api.allRuns) await permit(call, { action: 'schedule', operation });
  else await permittedOperation(call, operation, 'schedule');
  return operation;
}

async function readable(call: Call, runs: Run[]): Promise<Run[]> {
  const allowed = await Promise.all(runs.map((run) => mayRead(call, run)));
  return runs.filter((_, index) => allowed[index]).map((run) => linked(call, run));
}

/** `pauseSchedule` checks the note itself. */
function noteIn(body: unknown): string | undefined {
  if (body === undefined || body === null) return undefined;
  if (typeof body === 'object' && !Array.isArray(body)) return (body as { note?: string }).note ?? undefined;
  throw new OutlastError('invalid_request', `The body of a pause cannot be ${show(body)}.`, {
    fix: 'Send no body, or one such as {"note":"The warehouse is being migrated."}.',
  });
}
