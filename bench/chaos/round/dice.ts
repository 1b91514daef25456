import { createHash } from 'node:crypto';

/** Numbers that follow from a seed and a name alone, so that timing cannot change what is drawn. */
export class Dice {
  private throws = 0;

  constructor(
    private readonly seed: number,
    private readonly name: string,
  ) {}

  /** A whole number from 0 to just under `bound`. */
  below(bound: number): number {
    return createHash('sha256').update(`${this.seed} ${this.name} ${this.throws++}`).digest().readUInt32BE() % bound;
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]!);
  }
}
