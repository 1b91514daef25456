import type { JSX } from 'preact';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { client } from '../api.js';
import { useAction } from '../live.js';
import { Icon } from '../parts/icon.js';
import { ErrorNotice } from '../parts/notice.js';
import { go, href } from '../route.js';
import type { Filters } from './filter.js';

/** A search looks among all runs, so it replaces the filters. */
export function Search(): JSX.Element {
  const action = useAction();
  function submit(event: Event): void {
    event.preventDefault();
    const text = (new FormData(event.target as HTMLFormElement).get('search') as string).trim();
    action.run(async () => go(href.runs(text ? await filterFor(text) : {})));
  }
  return (
    <>
      <form class="search" role="search" aria-busy={action.busy} onSubmit={submit}>
        <Icon name="search" />
        <input
          name="search"
          type="search"
          aria-label="Search by tag or id"
          placeholder="Search by tag or id"
          autocomplete="off"
          autocapitalize="off"
          spellcheck={false}
        />
      </form>
      {action.error && <ErrorNotice error={action.error} />}
    </>
  );
}

/** The text is a tag, unless only an id begins with it. If tags cannot be searched, the list then says why. */
async function filterFor(text: string): Promise<Filters> {
  const api = await client;
  const finds = (filter: { tag: string } | { idPrefix: string }): Promise<boolean> =>
    api.list({ ...filter, limit: 1 }).then(
      ({ runs, cursor }) => runs.length > 0 || cursor !== undefined,
      (error: unknown) => (hasCode(error, 'unavailable') ? Promise.reject(error) : false),
    );
  const [isTag, isId] = await Promise.all([finds({ tag: text }), finds({ idPrefix: text })]);
  return isId && !isTag ? { idPrefix: text } : { tag: [text] };
}
