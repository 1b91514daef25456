import type { JSX } from 'preact';
import type { RunError } from '../../contract/errors/outlast-error.js';
import { Icon } from './icon.js';

export interface ErrorNoticeProps {
  error: RunError;
  title?: string;
  tone?: 'failed' | 'waiting' | 'canceled';
}

export function ErrorNotice({ error, title, tone = 'failed' }: ErrorNoticeProps): JSX.Element {
  return (
    <div class={`notice ${tone}`} role="alert">
      <Icon name={tone === 'canceled' ? tone : 'alert'} />
      <div>
        <p class="notice-title">
          <strong>{title ?? error.message}</strong> <code>{error.code}</code>
        </p>
        {title && <p>{error.message}</p>}
        {error.fix && (
          <p>
            <b>Fix:</b> {error.fix.split(/`([^`]+)`/).map((part, index) => (index % 2 ? <kbd>{part}</kbd> : part))}
          </p>
        )}
      </div>
    </div>
  );
}
