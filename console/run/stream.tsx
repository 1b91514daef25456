import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { StreamReader } from '../../client/remote/stream.js';
import { throttled } from '../../common/throttle.js';
import { server } from '../api.js';
import { count } from '../format.js';
import { useLive } from '../live.js';
import { Card } from '../parts/card.js';
import { ErrorNotice } from '../parts/notice.js';
import { type Passage, StreamTail } from './stream-tail.js';

const LIMITS = { items: 2000, characters: 100_000, charactersPerItem: 20_000 };
const RENDER_EVERY_MS = 100;

/** The end of the run's output stream. A run that has emitted nothing gets no card. */
export function StreamCard({ runId }: { runId: string }): JSX.Element {
  const [shown, setShown] = useState<{ passages: Passage[]; omitted: number }>();
  // These outlive a connection, so a tab that was hidden continues where it stopped.
  const [{ reader, tail }] = useState(() => ({ reader: new StreamReader(runId), tail: new StreamTail(LIMITS) }));
  const { error } = useLive<void>(async function* (signal) {
    const show = throttled(() => setShown({ passages: tail.passages(), omitted: tail.omitted }), RENDER_EVERY_MS);
    let responded = false;
    for await (const events of reader.readAll(server, signal)) {
      tail.apply(events);
      if (events.length > 0) show();
      // This clears an earlier error.
      if (!responded) yield;
      responded = true;
    }
    yield;
  }, []);
  return (
    <>
      {error && <ErrorNotice error={error} title="The output cannot be read" tone="waiting" />}
      {shown && (shown.passages.length > 0 || shown.omitted > 0) && <Output runId={runId} {...shown} />}
    </>
  );
}

function Output({ runId, passages, omitted }: { runId: string; passages: Passage[]; omitted: number }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  // The newest text stays in view, unless the reader has scrolled up.
  useLayoutEffect(() => {
    if (isAtEnd.current) box.current?.scrollTo({ top: box.current.scrollHeight, behavior: 'instant' });
  }, [passages]);
  function onScroll(): void {
    const { scrollHeight, scrollTop, clientHeight } = box.current!;
    isAtEnd.current = scrollHeight - scrollTop - clientHeight < 24;
  }
  return (
    <Card title="Output">
      {omitted > 0 && (
        <p class="quiet omitted">
          {omitted === 1 ? 'One earlier item is' : `${count(omitted)} earlier items are`} not shown.{' '}
          <kbd>outlast watch {runId} --stream</kbd> prints everything.
        </p>
      )}
      <div class="output" ref={box} tabIndex={0} onScroll={onScroll}>
        {passages.map(({ id, step, text }, index) => (
          <div key={id}>
            <small>{step !== passages[index - 1]?.step && step}</small>
            <pre>{text}</pre>
          </div>
        ))}
      </div>
    </Card>
  );
}
