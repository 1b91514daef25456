import type { ComponentChildren, JSX } from 'preact';
import { useId, useRef, useState } from 'preact/hooks';
import type { Issue } from '../../contract/errors/outlast-error.js';
import type { FileRef } from '../../contract/file.js';
import { client } from '../api.js';
import { useAction } from '../live.js';
import { ignoreSecondClick } from '../parts/events.js';
import { ErrorNotice } from '../parts/notice.js';
import { exampleOf, type Field, fieldsOf, joined, jsonOf, type Schema } from './fields.js';

export interface SchemaFormProps {
  schema?: Schema;
  /** The text of the button. */
  label: string;
  send(json: string | undefined, form: HTMLFormElement): Promise<unknown>;
  /** Further fields, which are not part of the value. Each group is hidden under its title until someone opens it. */
  more?: Record<string, ComponentChildren>;
}

/** So that a form which is corrected and sent again does not upload its files again. */
const uploads = new WeakMap<File, FileRef>();

/**
 * A form for a value of this schema, which can also be filled in as JSON. Nothing that was typed is lost after an
 * error.
 */
export function SchemaForm({ schema, label, send, more = {} }: SchemaFormProps): JSX.Element {
  const fields = fieldsOf(schema);
  const id = useId();
  const action = useAction();
  const form = useRef<HTMLFormElement>(null);
  const [raw, setRaw] = useState(fields ? undefined : (JSON.stringify(exampleOf(schema), null, 2) ?? ''));

  async function fieldsAsJson(): Promise<string | undefined> {
    const entries: [string, string | undefined][] = [];
    for (const [index, field] of (fields ?? []).entries()) {
      const control = form.current!.querySelector<HTMLInputElement>(`[id="${id}-${index}"]`)!;
      entries.push([field.name, control.files ? await upload(field, control.files) : jsonOf(field, control.value)]);
    }
    return joined(entries);
  }
  function submit(event: Event): void {
    event.preventDefault();
    action.run(async () => send(raw === undefined ? await fieldsAsJson() : raw.trim() || undefined, form.current!));
  }
  const toggle = (): void =>
    action.run(async () => setRaw(raw === undefined ? ((await fieldsAsJson()) ?? '') : undefined));

  const issues = action.error?.issues ?? [];
  const isOf = ({ name }: Field, { path }: Issue): boolean => name === '' || `${path}.`.startsWith(`${name}.`);
  const allPlaced =
    raw === undefined && issues.length > 0 && issues.every((issue) => fields?.some((field) => isOf(field, issue)));
  return (
    <form class="form" ref={form} onSubmit={submit} noValidate>
      <div class="fields" hidden={raw !== undefined}>
        {fields?.map((field, index) => (
          <Control id={`${id}-${index}`} field={field} issues={issues.filter((issue) => isOf(field, issue))} />
        ))}
      </div>
      {raw !== undefined && (
        <div class="field">
          <label for={id}>JSON {!schema && <small>optional</small>}</label>
          <textarea
            id={id}
            class="code"
            rows={5}
            spellcheck={false}
            value={raw}
            onInput={(event) => setRaw(event.currentTarget.value)}
          />
        </div>
      )}
      {Object.entries(more).map(([title, group]) => (
        <details key={title} class="more">
          <summary>{title}</summary>
          <div class="fields">{group}</div>
        </details>
      ))}
      {action.error && !allPlaced && <ErrorNotice error={action.error} />}
      <div class="form-actions">
        <button class="primary" aria-disabled={action.busy} onClick={ignoreSecondClick}>
          {action.busy ? 'Sending…' : label}
        </button>
        {fields && (
          <button type="button" class="link" onClick={toggle}>
            {raw === undefined ? 'Edit as JSON' : 'Back to the form'}
          </button>
        )}
      </div>
    </form>
  );
}

async function upload({ kind, required }: Field, files: FileList): Promise<string | undefined> {
  const refs: FileRef[] = [];
  for (const file of files) {
    const ref =
      uploads.get(file) ?? (await (await client).upload(file, { name: file.name, type: file.type || undefined }));
    uploads.set(file, ref);
    refs.push(ref);
  }
  return JSON.stringify(kind === 'files' && (required || refs.length > 0) ? refs : refs[0]);
}

function Control({ id, field, issues }: { id: string; field: Field; issues: Issue[] }): JSX.Element {
  const { name, kind, required, schema, options, initial } = field;
  const shown = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
  const placeholder = schema.default === undefined ? undefined : shown(schema.default);
  const common = { id, required, 'aria-invalid': issues.length > 0, 'aria-describedby': `${id}-notes` };
  const [text, setText] = useState(initial);
  const typed = {
    ...common,
    value: text,
    onInput: (event: Event) => setText((event.target as HTMLInputElement).value),
  };
  return (
    <div class="field">
      <label for={id}>
        {name || 'Value'}{' '}
        <small>
          {[kind === 'number' && schema.type, kind === 'json' && 'JSON', !required && 'optional']
            .filter(Boolean)
            .join(', ')}
        </small>
      </label>
      {(kind === 'file' || kind === 'files') && <input {...common} type="file" multiple={kind === 'files'} />}
      {kind === 'number' && <input {...typed} type="text" placeholder={placeholder} autocomplete="off" />}
      {kind === 'text' && <textarea {...typed} rows={1} placeholder={placeholder} onKeyDown={submitOnEnter} />}
      {kind === 'json' && <textarea {...typed} class="code" rows={3} placeholder={placeholder} spellcheck={false} />}
      {kind === 'choice' && (
        <select {...typed}>
          <option value="">
            {placeholder === undefined ? (required ? 'Choose…' : 'Not set') : `Default (${placeholder})`}
          </option>
          {options.map((option) => (
            <option value={JSON.stringify(option)}>{shown(option)}</option>
          ))}
        </select>
      )}
      <div id={`${id}-notes`}>
        {schema.description && <p class="hint">{schema.description}</p>}
        {issues.map(({ path, message }) => (
          <p class="issue" role="alert">
            {path === name ? message : `${path}: ${message}`}
          </p>
        ))}
      </div>
    </div>
  );
}

/** Text goes in a textarea, since an input drops the line breaks of what is pasted. Shift+Enter adds one. */
function submitOnEnter(event: KeyboardEvent): void {
  if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  (event.target as HTMLTextAreaElement).form?.requestSubmit();
}
