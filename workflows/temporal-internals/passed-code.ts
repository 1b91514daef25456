import { inWorkflowContext, workflowInfo } from '@temporalio/workflow';
import type { LinkedCode } from '../../contract/temporal/stored-code.js';

/**
 * Returns the code that the worker added to this run's `workflowInfo()`, if any. The field is removed, because the SDK
 * copies that object into every log call.
 */
export function takePassedCode(): LinkedCode | undefined {
  if (!inWorkflowContext()) return undefined;
  const info = workflowInfo() as { storedCode?: LinkedCode };
  const { storedCode } = info;
  if (storedCode) delete info.storedCode;
  return storedCode;
}
