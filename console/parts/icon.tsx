import type { JSX } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5';

/** Each status has a shape of its own, so that none is told by colour alone. */
const PATHS = {
  queued: `${RING}M8 4.75V8l2.2 1.4`,
  running: 'M8 1.75A6.25 6.25 0 1 1 1.75 8',
  waiting: `${RING}M6.4 5.8v4.4M9.6 5.8v4.4`,
  retrying: 'M13.6 9.5A5.8 5.8 0 1 1 12.9 4.9M13.5 1.8v3.4h-3.4',
  canceling: 'M8 1.75A6.25 6.25 0 1 1 1.75 8M6.5 6.5h3v3h-3z',
  succeeded: `${RING}M5.3 8.2l1.9 1.9 3.5-3.9`,
  failed: `${RING}M5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2`,
  canceled: `${RING}M3.7 12.3l8.6-8.6`,
  ended: `${RING}M5.5 8h5`,
  signal: 'M9 1.75 3.25 9H7.5L7 14.25 12.75 7H8.5z',
  deploy: 'M5 4.5 1.5 8 5 11.5M11 4.5 14.5 8 11 11.5M9.2 3 6.8 13',
  alert: 'M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.01',
  list: 'M2.5 4h7M5 8h8.5M3.5 12h6',
  grid: 'M2.5 2.5h4v4h-4zM9.5 2.5h4v4h-4zM2.5 9.5h4v4h-4zM9.5 9.5h4v4h-4z',
  pulse: 'M1.5 8.5h3l2-5.5 3 10 2-4.5h3',
  search: 'M7 2.25a4.75 4.75 0 1 0 0 9.5 4.75 4.75 0 0 0 0-9.5M10.5 10.5l3.25 3.25',
  close: 'M4.5 4.5l7 7M11.5 4.5l-7 7',
  play: 'M4.5 2.75v10.5L13 8z',
  download: 'M8 2.5v8M4.75 7.5 8 10.75l3.25-3.25M2.75 13.5h10.5',
  external: 'M6 3.5h6.5V10M12.5 3.5l-9 9',
  copy: 'M5.5 5.5h8v8h-8zM10.5 3v-.5h-8v8H3',
};

export function Icon({ name }: { name: keyof typeof PATHS }): JSX.Element {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}

export function Logo(): JSX.Element {
  return (
    <svg class="logo" viewBox="0 0 32 32" aria-hidden="true">
      <rect width="32" height="32" rx="8" />
      <path d="M16 8a8 8 0 1 0 8 8" />
      <circle cx="22" cy="10" r="2.2" />
    </svg>
  );
}
