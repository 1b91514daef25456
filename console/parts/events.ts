/** As a `ref`, it moves the focus to an element when that appears. */
export function focus(element: HTMLElement | null): void {
  element?.focus();
}

/** By the second click of a double click, another form's button may have taken the place of the one that was meant. */
export function ignoreSecondClick(event: MouseEvent): void {
  if (event.detail > 1) event.preventDefault();
}
