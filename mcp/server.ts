import { CLIENT_CAPABILITIES_META_KEY, createMcpHandler, McpServer } from '@modelcontextprotocol/server';
import { declaresTasksExtension, TasksExtension } from '@modelcontextprotocol/server/ext/tasks';
import type { Call } from '../http/call.js';
import { asProtocolError, asToolError } from './errors.js';
import { actionOfTool, callPlainly, callRunTool, RUN_TOOLS } from './plain.js';
import { taskStore } from './tasks.js';
import { operationTools, startFromTool } from './tools.js';

/** Responds to one JSON-RPC message from a caller that has been authenticated, with a server made for it alone. */
export function respondTo(call: Call, message: unknown, waitMs: number): Promise<Response> {
  const server = (): McpServer => createServer(call, showsForms(message), waitMs);
  // There is nothing to subscribe to, so a subscription would only hold a connection open.
  return createMcpHandler(server, { maxSubscriptions: 0 }).fetch(call.request, { parsedBody: message });
}

/**
 * The tools are not registered with the SDK, which would list them all to every caller, and validate their arguments
 * before `authorize` has been asked.
 */
function createServer(call: Call, withForms: boolean, waitMs: number): McpServer {
  const tasks = new TasksExtension(taskStore(call, withForms));
  const mcp = new McpServer({ name: 'outlast', version: '1' }, { extensions: [tasks] });
  mcp.server.registerCapabilities({ tools: {} });
  mcp.server.setRequestHandler('tools/list', async () => ({
    tools: [...(await operationTools(call).catch(asProtocolError(call))), ...RUN_TOOLS],
  }));
  mcp.server.setRequestHandler('tools/call', async ({ params }, context) => {
    const action = actionOfTool(params.name);
    try {
      if (action !== 'start') return await callRunTool(call, params, context, waitMs);
      const run = await startFromTool(call, params);
      if (declaresTasksExtension(context)) return await tasks.create(context, { context: { run } });
      return await callPlainly(call, run, context, waitMs);
    } catch (error) {
      return asToolError({ ...call, action }, error);
    }
  });
  return mcp;
}

/** Whether the client can show a form to its user. An `elicitation` capability that names no mode means that it can. */
function showsForms(message: unknown): boolean {
  type Declaring = { params?: { _meta?: Record<string, { elicitation?: { form?: object; url?: object } } | null> } };
  const modes = (message as Declaring | null)?.params?._meta?.[CLIENT_CAPABILITIES_META_KEY]?.elicitation;
  return Boolean(modes && (modes.form || !modes.url));
}
