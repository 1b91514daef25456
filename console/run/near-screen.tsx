import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

const MARGIN = '1200px 0px';

/**
 * A list that is in the page only while it is near the screen or `isPinned`, and otherwise takes up the same room. Until it
 * has been shown, that room is `rows` times the CSS variable `--row`.
 */
export function ListNearScreen(props: { rows: number; isPinned: boolean; render(): ComponentChildren }): JSX.Element {
  const list = useRef<HTMLOListElement>(null);
  const [{ isNear, heightPx }, setPlace] = useState<{ isNear?: boolean; heightPx?: number }>({});
  useLayoutEffect(() => {
    const observer = new IntersectionObserver(
      (changes) => {
        const { isIntersecting, boundingClientRect, target } = changes.at(-1)!;
        const isNear = isIntersecting || target.contains(document.activeElement);
        const heightPx = target.firstChild ? boundingClientRect.height : undefined;
        setPlace((place) => (isNear === Boolean(place.isNear) ? place : { isNear, heightPx }));
      },
      { rootMargin: MARGIN },
    );
    observer.observe(list.current!);
    return () => observer.disconnect();
  }, []);
  const isShown = isNear || props.isPinned;
  const height = heightPx === undefined ? `calc(${props.rows} * var(--row))` : `${heightPx}px`;
  return (
    <ol ref={list} style={{ height: isShown ? 'auto' : height }}>
      {isShown && props.render()}
    </ol>
  );
}
