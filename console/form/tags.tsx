import type { JSX } from 'preact';
import { useId } from 'preact/hooks';

export function TagsField({ tags = [] }: { tags?: string[] }): JSX.Element {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>
        Tags <small>one on each line</small>
      </label>
      <textarea
        id={id}
        name="tags"
        rows={1}
        placeholder="order:4711"
        spellcheck={false}
        defaultValue={tags.join('\n')}
      />
    </div>
  );
}

export function tagsInForm(form: HTMLFormElement): string[] {
  const lines = (new FormData(form).get('tags') as string).split('\n');
  return lines.map((line) => line.trim()).filter(Boolean);
}
