import type { JSX } from 'preact';
import { href } from '../route.js';

/** Each tag links to the runs that have it. */
export function Tags({ tags = [], most = tags.length }: { tags?: string[]; most?: number }): JSX.Element | null {
  if (tags.length === 0) return null;
  return (
    <ul class="tags" aria-label="Tags">
      {tags.slice(0, most).map((tag) => (
        <li key={tag}>
          <a class="tag" href={href.runs({ tag: [tag] })} title={`Runs tagged ${tag}`}>
            {tag}
          </a>
        </li>
      ))}
      {tags.length > most && <li>+{tags.length - most}</li>}
    </ul>
  );
}
