import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import { TagsField, tagsInForm } from '../form/tags.js';
import { asFieldValue, TIME_ZONE, timeInForm } from '../form/time.js';
import { dateTime } from '../format.js';
import { useAction } from '../live.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';
import { go, href } from '../route.js';
import type { Filters } from './filter.js';

const LABELS = {
  idPrefix: 'Id starts with',
  caller: 'Caller',
  parent: 'Parent id',
  since: 'Created since',
  until: 'Created before',
};
type Name = keyof typeof LABELS;
const NAMES = Object.keys(LABELS) as Name[];

const isTime = (name: Name): boolean => name === 'since' || name === 'until';

export function FilterForm({ filter, onClose }: { filter: Filters; onClose(): void }): JSX.Element {
  const id = useId();
  const action = useAction();
  function submit(event: Event): void {
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    const valueOf = (name: Name): string | undefined => {
      const text = (new FormData(form).get(name) as string).trim();
      if (!isTime(name)) return text;
      const time = timeInForm(form, name, `“${LABELS[name]}”`);
      // The field shows no seconds, so a time that was not edited is kept as it was.
      return time && (text === asFieldValue(filter[name]) ? filter[name] : time.toISOString());
    };
    action.run(async () => {
      const values = Object.fromEntries(NAMES.map((name) => [name, valueOf(name)]));
      go(href.runs({ ...filter, ...values, tag: tagsInForm(form) }));
      onClose();
    });
  }
  return (
    <form
      class="card form"
      aria-label="More filters"
      onSubmit={submit}
      onKeyDown={({ key }) => key === 'Escape' && onClose()}
      noValidate
    >
      <div class="filter-fields">
        <TagsField tags={filter.tag} />
        {NAMES.map((name) => (
          <div class="field">
            <label for={id + name}>
              {LABELS[name]} {isTime(name) && <small>in {TIME_ZONE}</small>}
            </label>
            {isTime(name) ? (
              <input id={id + name} name={name} type="datetime-local" defaultValue={asFieldValue(filter[name])} />
            ) : (
              <input id={id + name} name={name} defaultValue={filter[name]} autocomplete="off" autocapitalize="off" />
            )}
          </div>
        ))}
      </div>
      {action.error && <ErrorNotice error={action.error} />}
      <div class="form-actions">
        <button class="primary">Apply filters</button>
      </div>
    </form>
  );
}

/** The filters that no other control shows. Each is a link to the list without it. */
export function FilterChips({ filter }: { filter: Filters }): JSX.Element {
  const chip = (label: string, value: string, without: Filters): JSX.Element => (
    <a class="tag chip" href={href.runs({ ...filter, ...without })} aria-label={`Remove the filter ${label} ${value}`}>
      <span>
        {label} <b>{value}</b>
      </span>
      <Icon name="close" />
    </a>
  );
  const shown = (name: Name, value: string): string => (isTime(name) && asFieldValue(value) ? dateTime(value) : value);
  return (
    <>
      {filter.tag?.map((tag, _, all) => chip('Tag', tag, { tag: all.filter((other) => other !== tag) }))}
      {NAMES.map((name) => filter[name] && chip(LABELS[name], shown(name, filter[name]), { [name]: undefined }))}
    </>
  );
}
