import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { FileRef } from '../../contract/file.js';
import { FILE_ID } from '../../contract/ids.js';
import { printable } from '../../common/text.js';
import { type Endpoint, endpoint, ROUTES } from '../../contract/http/routes.js';
import { base, server, session } from '../api.js';
import { bytes, count } from '../format.js';
import { useAction } from '../live.js';
import { Card, Copy } from '../parts/card.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';

const MAX_SHOWN_CHARACTERS = 20_000;
const MAX_FILES = 100;
/** A string, with the colon of a key, or a literal, in JSON or as Node prints a value. */
const TOKEN =
  /((?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\\n]|\\.)*`):?|\b[a-z_]\w*:|-?\b\d[\w.:+-]*|\b(?:true|false|null|undefined)\b)/i;

/** A value as JSON, with a download for each file in it. */
export function ValueCard({ title, runId, value }: { title: string; runId: string; value: unknown }): JSX.Element {
  const text = useMemo(() => JSON.stringify(value, null, 2), [value]);
  return (
    <Card title={title} aside={<Copy text={text} what={`the ${title.toLowerCase()}`} />}>
      <ValueText runId={runId} text={text} json={value} />
    </Card>
  );
}

/** The start of a value's text, and a download for each file in its JSON. */
export function ValueText({ runId, text, json }: { runId: string; text: string; json: unknown }): JSX.Element {
  const files = useMemo(() => [...new Map(filesIn(json).map((file) => [file.id, file])).values()], [text]);
  return (
    <>
      <JsonValue text={text.slice(0, MAX_SHOWN_CHARACTERS)} />
      {text.length > MAX_SHOWN_CHARACTERS && (
        <p class="quiet">
          These are the first {count(MAX_SHOWN_CHARACTERS)} of {count(text.length)} characters.{' '}
          <button class="link" onClick={() => saveAs(new Blob([JSON.stringify(json)]), 'value.json')}>
            Download it as JSON
          </button>
        </p>
      )}
      {files.slice(0, MAX_FILES).map(({ id, name, size }) => (
        <Download key={id} from={endpoint(ROUTES.downloadFile, runId, id)} name={name} size={size} />
      ))}
      {files.length > MAX_FILES && <p class="quiet">There are {count(files.length - MAX_FILES)} more files.</p>}
    </>
  );
}

export function JsonValue({ text }: { text: string }): JSX.Element {
  return useMemo(() => <pre tabIndex={0}>{highlighted(text)}</pre>, [text]);
}

function highlighted(json: string): (JSX.Element | string)[] {
  const classOf = (token: string): string =>
    token.endsWith(':') ? 'key' : /^["'`]/.test(token) ? 'string' : 'literal';
  return json
    .split(TOKEN)
    .map((part, index) => (index % 2 ? <span class={`json-${classOf(part)}`}>{part}</span> : part));
}

function filesIn(value: unknown): (Pick<FileRef, 'id' | 'name'> & { size?: number })[] {
  if (typeof value !== 'object' || value === null) return [];
  const { id, name, size } = value as Record<string, unknown>;
  if (typeof id !== 'string' || !FILE_ID.test(id)) return Object.values(value).flatMap(filesIn);
  return [{ id, name: typeof name === 'string' ? name : id, size: typeof size === 'number' ? size : undefined }];
}

function saveAs(blob: Blob, name: string): void {
  // Under its own type, a user's HTML could open as a page of this origin.
  const href = URL.createObjectURL(blob.slice(0, blob.size, 'application/octet-stream'));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A link cannot carry the key, so with one the page fetches the file and hands it to the browser. */
export function Download({ from, name, size }: { from: Endpoint; name: string; size?: number }): JSX.Element {
  const action = useAction();
  const save = async (): Promise<void> => saveAs(await server.send(from, {}, (response) => response.blob()), name);
  function onClick(event: Event): void {
    if (!session.key) return;
    event.preventDefault();
    action.run(save);
  }
  return (
    <>
      <a class="file" href={base + from.path} download={name} onClick={onClick}>
        <Icon name={action.busy ? 'running' : 'download'} />
        <span>{printable(name)}</span>
        {size !== undefined && <small>{bytes(size)}</small>}
      </a>
      {action.error && <ErrorNotice error={action.error} />}
    </>
  );
}
