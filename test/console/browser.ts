// Finds or installs a Chromium, and starts it so that it talks to nothing but the page's server.
import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome'];
const MACOS_CHROME = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
const QUIET = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync'];

function installed() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return [...NAMES.flatMap((name) => folders.map((folder) => join(folder, name))), MACOS_CHROME].find(existsSync);
}

function install() {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return undefined;
  process.stderr.write('Installing Chromium with apt-get…\n');
  const options: SpawnSyncOptions = {
    stdio: ['ignore', 'ignore', 2],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  };
  spawnSync('apt-get', ['update'], options);
  spawnSync(
    'apt-get',
    ['-o', 'DPkg::Lock::Timeout=120', 'install', '-y', '--no-install-recommends', 'chromium'],
    options,
  );
  return installed();
}

export function launchBrowser(): Promise<Browser> {
  const executablePath = process.env.CHROMIUM_PATH || installed() || install();
  if (!executablePath || !existsSync(executablePath)) {
    const what = executablePath
      ? `CHROMIUM_PATH is ${executablePath}, which does not exist`
      : 'None was found or could be installed';
    throw new Error(
      `The console's tests need Chromium or Chrome. ${what}. Install one, and put it on PATH or in CHROMIUM_PATH.`,
    );
  }
  return chromium.launch({ executablePath, args: ['--disable-gpu', ...QUIET] });
}
