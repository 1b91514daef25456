// Starts the page, `outlast dev` with this script's arguments, and the scripted model unless MODEL_URL is set.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { startScriptedModel } from './scripted-model.js';

const CLI = fileURLToPath(new URL('dist/cli/main.js', import.meta.resolve('outlast/package.json')));
const APP = import.meta.dirname;

const env = { ...process.env };
const isScripted = !env.MODEL_URL;
if (isScripted) Object.assign(env, { MODEL_URL: await startScriptedModel(), MODEL_NAME: 'scripted', MODEL_KEY: '' });

const html = await readFile(join(APP, 'page/index.html'));
let script = '';
const server = createServer(({ url }, response) => {
  if (url === '/') response.setHeader('Content-Type', 'text/html').end(html);
  else if (url === '/main.js') response.setHeader('Content-Type', 'text/javascript').end(script);
  else response.writeHead(404).end();
});
await once(server.listen(Number(env.PORT ?? 4200), '127.0.0.1'), 'listening');
const { port } = server.address() as AddressInfo;
env.OUTLAST_ALLOWED_ORIGINS = `http://localhost:${port},http://127.0.0.1:${port}`;

const args = [CLI, 'dev', APP, '--data', join(APP, '.outlast'), ...process.argv.slice(2)];
const dev = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
dev.on('close', (code) => process.exit(code ?? 1));
process.on('SIGTERM', () => dev.kill());
// Ctrl-C reaches `dev` too, and this process waits for it to stop.
process.on('SIGINT', () => {});

for await (const line of createInterface(dev.stdout)) {
  console.log(line);
  const apiUrl = /HTTP API +(\S+)/.exec(line)?.[1];
  if (apiUrl) announce(apiUrl);
}

async function announce(apiUrl: string): Promise<void> {
  const define = { SETTINGS: JSON.stringify({ apiUrl, isScripted, model: env.MODEL_NAME }) };
  const { outputFiles } = await build({
    entryPoints: [join(APP, 'page/main.tsx')],
    bundle: true,
    format: 'esm',
    write: false,
    define,
  });
  script = outputFiles[0]!.text;
  console.log(`Chat with ${isScripted ? 'a scripted model' : env.MODEL_NAME} at http://localhost:${port}`);
}
