// The page that the hook's tests load. They call `show`, and read what each `useStream` returns from the DOM.
import { useStream } from 'outlast/react';
import { createElement as h, StrictMode } from 'react';
import { createRoot } from 'react-dom/client';

function Answer({ links }) {
  // A new object on every render.
  const { items, done, error } = useStream(links && { ...links });
  const text = items.map(({ value }) => value).join('');
  globalThis.renders?.push([links?.self, text.slice(0, 20)]);
  return h('output', null, JSON.stringify({ text, done, error: error?.code }));
}

export const answers = (list) => h(StrictMode, null, ...list.map((links) => h(Answer, { links })));

if (globalThis.document) {
  const root = createRoot(document.querySelector('main'));
  globalThis.renders = [];
  globalThis.show = (list) => root.render(answers(list));
}
