/**
 * Whether this code runs in the workflow sandbox, where Temporal's SDK sets an undocumented global. The SDK's public
 * `inWorkflowContext` would make every web server and browser that imports a contract load the SDK.
 */
export function isInSandbox(): boolean {
  return '__TEMPORAL__' in globalThis;
}
