import { readSettings } from '../../common/settings.js';
import { flag, flagIn } from '../../contract/options/rules.js';
import type { WorkerOptions } from '../options.js';

/** Whether the worker keeps its steps' logs, by its option or else by its environment. */
export function keepsLogs({ keepLogs, servesEveryQueue: isDevOrTest = false }: WorkerOptions): boolean {
  if (keepLogs !== undefined) {
    flag(keepLogs, { owner: 'the worker', path: ['keepLogs'] });
    return keepLogs;
  }
  return flagIn('OUTLAST_KEEP_LOGS', readSettings(process.env).keepLogs) ?? isDevOrTest;
}
