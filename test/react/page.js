// The page that the hook's tests load. They call `show`, and read what each `useRun` returns from the DOM.
import { useRun } from 'outlast/react';
import { createElement as h, StrictMode } from 'react';
import { createRoot, hydrateRoot } from 'react-dom/client';

function Job({ links }) {
  // A new object on every render.
  const { run, error, cancel } = useRun(links && { ...links });
  if (globalThis.renders) globalThis.renders.push([links?.self, run?.id]);
  const state = { id: run?.id, status: run?.status, done: run?.progress?.done, result: run?.result };
  return h(
    'section',
    null,
    h('output', null, JSON.stringify({ ...state, error: error?.toJSON() })),
    h('button', { onClick: cancel }, 'Cancel'),
  );
}

export const jobs = (list) => h(StrictMode, null, ...list.map((links) => h(Job, { links })));

if (globalThis.document) {
  const container = document.querySelector('main');
  const root = globalThis.initial ? hydrateRoot(container, jobs(globalThis.initial)) : createRoot(container);
  globalThis.renders = [];
  globalThis.show = (list) => root.render(jobs(list));
}
