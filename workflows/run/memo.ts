import { condition, upsertMemo } from '@temporalio/workflow';
import { MAX_STATE_BYTES, MAX_WAITS_SHOWN } from '../../contract/limits.js';
import { MEMO, type RunState } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../common/compact.js';

/** The run's state, as its status shows it. A write is a history event, so changes are gathered until the code blocks. */
export class Memo {
  state: RunState = {};
  private changed = false;
  private written = '{}';

  update(change: Partial<RunState>): void {
    this.state = compact({ ...this.state, ...change });
    this.changed = true;
  }

  flush(): void {
    this.changed = false;
    const text = JSON.stringify(this.state);
    if (text === this.written) return;
    this.written = text;
    upsertMemo({ [MEMO.state]: budgeted(this.state, MAX_STATE_BYTES) });
  }

  /** Starts from the state that the previous generation left in the memo. */
  inherit(state: RunState): void {
    this.state = state;
    this.written = JSON.stringify(state);
  }

  /** Wipes what Temporal copied from an earlier execution that carried nothing over. */
  reset(): void {
    this.written = '';
    this.changed = true;
  }

  /** Call once, outside any scope that can be canceled. It never ends. */
  async keepFlushing(): Promise<never> {
    for (;;) {
      await condition(() => this.changed);
      this.flush();
    }
  }
}

/** A list of temporary items, of which the memo shows the oldest few. */
export class MemoList<Item> {
  private readonly items = new Map<Item, () => boolean>();

  constructor(private readonly show: (items?: Item[]) => void) {}

  /** Returns the function that removes the item. Call `publish` when `isShown` has changed. */
  add(item: Item, isShown = (): boolean => true): () => void {
    this.items.set(item, isShown);
    this.publish();
    return () => {
      this.items.delete(item);
      this.publish();
    };
  }

  async during<T>(item: Item, work: () => Promise<T>, isShown?: () => boolean): Promise<T> {
    const remove = this.add(item, isShown);
    try {
      return await work();
    } finally {
      remove();
    }
  }

  publish(): void {
    const oldest: Item[] = [];
    for (const [item, isShown] of this.items) if (isShown() && oldest.push(item) === MAX_WAITS_SHOWN) break;
    this.show(oldest.length > 0 ? oldest : undefined);
  }
}
