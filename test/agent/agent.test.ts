// examples/agent, started as its README says, and used through its page and its API.
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect as connectDirectly } from 'outlast/client';
import { applyStreamEvent, connect } from 'outlast/remote';
import { launchBrowser } from '../console/browser.js';
import { startProcess } from '../support/process.js';
import { poll, until } from '../support/until.js';

const MARKUP = '<img src=x onerror=alert(1)><b>&amp; 🫖';
const STORY = Array.from(
  { length: 20 },
  (_, index) => `On day ${index + 1}, the parcel reached depot ${index + 101}, where it was weighed and sent on.`,
).join('\n');

const data = mkdtempSync(join(tmpdir(), 'outlast-test-'));
/** The endpoint that the shell's own OPENAI_BASE_URL names, which the example must not use. */
const otherEndpoint = createServer((request, response) => {
  surprises.push(`OPENAI_BASE_URL got ${request.url}`);
  response.writeHead(401).end();
});
const surprises: string[] = [];
let example, pageUrl, client, direct, browser;

// Long enough to install a browser.
beforeAll(async () => {
  await once(otherEndpoint.listen(0, '127.0.0.1'), 'listening');
  const flags = ['--data', data, '--port=0', '--temporal-port=0', '--ui-port=0'];
  const OPENAI_BASE_URL = `http://127.0.0.1:${otherEndpoint.address().port}`;
  example = startProcess(['--import', 'tsx', 'examples/agent/start.ts', ...flags], {
    env: { PORT: '0', MODEL_URL: '', OPENAI_BASE_URL, OUTLAST_LOG_LEVEL: 'info', OUTLAST_LOG_FORMAT: 'json' },
  });
  browser = await launchBrowser();
  [, pageUrl] = await example.printed(/Chat with a scripted model at (\S+)\n/);
  client = await connect({ url: /HTTP API +(\S+)/.exec(example.output)[1] });
  direct = await connectDirectly({ address: /Temporal {2,}(\S+)/.exec(example.output)[1] });
}, 600_000);

afterAll(async () => {
  await Promise.all([browser?.close(), client?.close(), direct?.close()]);
  const exit = await example?.kill('SIGTERM');
  otherEndpoint.close();
  rmSync(data, { recursive: true, force: true, maxRetries: 3 });
  expect({ exit, surprises }).toEqual({ exit: 0, surprises: [] });
});

async function openChat() {
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  page.on('pageerror', (error) => surprises.push(error.message));
  page.on('dialog', (dialog) => surprises.push(dialog.message()));
  await page.goto(pageUrl);
  await page.getByText('The replies come from a scripted model').waitFor();
  const button = (name) => page.getByRole('button', { name });
  return {
    page,
    button,
    id: new URL(page.url()).hash.slice(1),
    messages: () => page.getByRole('log').locator('p').allTextContents(),
    sees: (text) => page.getByText(text).first().waitFor(),
    async say(text) {
      await page.getByLabel('Message').fill(text);
      await button('Send').click();
    },
  };
}

/** The worker's log lines for a run whose message matches. */
const logged = (id, pattern) =>
  example.output
    .split('\n')
    .filter((line) => line.startsWith('{') && line.includes(id) && pattern.test(line))
    .map((line) => JSON.parse(line));

test.concurrent('an answer survives a killed worker and a reload, and ends as the exact text, once', async () => {
  const { page, id, say, sees, messages } = await openChat();
  // This tab is never reloaded, so it has to withdraw the words of the killed attempt.
  const otherTab = await browser.newPage();
  await otherTab.goto(page.url());
  await say('Tell me a story');
  await sees('On day 2,');
  const { workerPid } = await until(() => logged(id, /Calling the model/)[0]);
  process.kill(workerPid, 'SIGKILL');

  await page.reload();
  const partial = await poll(async () => (await messages())[1]);
  expect(partial.length).toBeLessThan(STORY.length);
  expect(partial).toBe(STORY.slice(0, partial.length));

  await sees('On day 20,');
  await say('Thanks');
  const whole = ['Tell me a story', STORY, 'Thanks', 'That was message 2. The first began: Tell me a story'];
  await sees(whole[3]);
  expect(await messages()).toEqual(whole);
  await otherTab.getByText(whole[3]).waitFor();
  expect(await otherTab.getByRole('log').locator('p').allTextContents()).toEqual(whole);
  await page.reload();
  await sees(whole[3]);
  expect(await messages()).toEqual(whole);
  expect(logged(id, /Calling the model/).map((line) => line.workerPid === workerPid)).toEqual([true, false, false]);
});

test('a double click approves one refund, and not the next', async () => {
  const { page, id, button, say, sees, messages } = await openChat();
  await say('Refund A1, A2 and A9');
  await sees('Refund $39.00 for the kettle of order A1?');
  const [approval] = await Promise.all([page.waitForRequest(/signals\/approve/), button('Approve').click()]);
  await sees('Refund $24.50 for the teapot of order A2?');

  // The same request again, as from a second tab, and then a second click that comes after the page has changed.
  const repeat = await fetch(approval.url(), { method: 'POST', body: approval.postData() });
  expect([repeat.status, (await repeat.json()).error.code]).toEqual([409, 'not_waiting']);
  await button('Approve').hover();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });

  await button('Decline').click();
  const results = ['A1 was refunded.', 'The refund of A2 was declined.', 'Error: There is no order "A9".'];
  const reply = `Here is what the shop says. ${results.join(' ')}`;
  await sees(reply);
  expect(await messages()).toEqual(['Refund A1, A2 and A9', ...results, reply]);
  expect(logged(id, /Refunding/).map((line) => line.message)).toEqual(['Refunding A1.']);
});

test('a 429 is waited out for as long as it asks, and markup stays text', async () => {
  const { page, say, sees, messages } = await openChat();
  await say(`Busy? ${MARKUP}`);
  await sees(`The first began: Busy? ${MARKUP}`);
  expect(await messages()).toEqual([`Busy? ${MARKUP}`, `That was message 1. The first began: Busy? ${MARKUP}`]);
  expect(await page.getByRole('log').locator('img, b').count()).toBe(0);
  // The usual backoff, of one second, would have been refused again.
  expect(example.output.match(/responds with 429/g)).toHaveLength(1);
});

/** The bytes in storage and in the histories of all of the run's generations. */
async function storedBytes(id) {
  const folder = join(data, 'storage');
  const files = readdirSync(folder, { recursive: true }).map((name) =>
    statSync(join(folder, name), { throwIfNoEntry: false }),
  );
  let bytes = files.reduce((sum, file) => sum + (file?.isFile() ? file.size : 0), 0);
  let generations = 0;
  for (let executionId; generations === 0 || executionId; generations++) {
    const handle = direct.temporal.workflow.getHandle(id, executionId);
    bytes += (await handle.describe()).historySize;
    const { events } = await handle.fetchHistory();
    executionId = events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
  }
  return { bytes, generations };
}

test.concurrent('a long conversation continues under one id, and what it stores grows linearly', async () => {
  const MESSAGE_BYTES = 8000;
  const { id } = await client.start('chat', {});
  const events = client.stream(id, { signal: AbortSignal.timeout(220_000) })[Symbol.asyncIterator]();
  const items = [];
  const stored = [];
  let expected = '';
  for (let turn = 1; turn <= 41; turn++) {
    const text = `${turn}:`.padEnd(MESSAGE_BYTES, 'x');
    await client.signal(id, 'message', { text });
    // The reply shows that the model was sent the whole conversation.
    expected += `${text}That was message ${turn}. The first began: ${'1:'.padEnd(60, 'x')}`;
    const shown = () => items.map(({ value }) => value.text).join('');
    while (shown().length < expected.length) applyStreamEvent(items, (await events.next()).value);
    expect(shown()).toBe(expected);
    if (turn % 20 === 1) stored.push(await storedBytes(id));
  }
  await events.return();

  expect(stored.map(({ generations }) => generations)).toEqual([1, 2, 3]);
  const growth = stored.slice(1).map(({ bytes }, index) => bytes - stored[index].bytes);
  // If each turn stored the conversation again, the second twenty turns would add up to three times as much as the first.
  expect(growth[1] / growth[0]).toBeLessThan(1.25);
  // A message is in its signal, a step's argument, the stream, its own file and its generation's file.
  expect(Math.max(...growth) / (20 * MESSAGE_BYTES)).toBeLessThan(7);
});
