import { readSettings } from '../../common/settings.js';
import { show } from '../../common/text.js';
import { badOption, flag } from '../../contract/options/rules.js';
import type { WorkerOptions } from '../options.js';

/** Whether the worker keeps its steps' logs, by its option or else by its environment. */
export function keepsLogs({ keepLogs, servesEveryQueue: isDevOrTest = false }: WorkerOptions): boolean {
  if (keepLogs !== undefined) {
    flag(keepLogs, { owner: 'the worker', path: ['keepLogs'] });
    return keepLogs;
  }
  const variable = readSettings(process.env).keepLogs;
  if (variable === undefined) return isDevOrTest;
  if (/^(true|1|false|0)$/i.test(variable)) return /^(true|1)$/i.test(variable);
  throw badOption(`OUTLAST_KEEP_LOGS is ${show(variable)}.`, 'Set it to true or false.');
}
