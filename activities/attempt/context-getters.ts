import type { StepContext } from '../context.js';

type Computed = 'signal' | 'idempotencyKey';
type Getters = { [Name in Computed]: () => StepContext[Name] };

const GETTERS = Symbol('getters');
const COMPUTED = (['signal', 'idempotencyKey'] as const).map((name): [Computed, PropertyDescriptor] => [
  name,
  {
    get(this: { [GETTERS]: Getters }) {
      return this[GETTERS][name]();
    },
    enumerable: true,
    configurable: true,
  },
]);

/** Adds the fields that are computed when they are read. All contexts share the getters, because V8 is slow to create an object that has its own. */
export function withGetters(ctx: Omit<StepContext, Computed>, getters: Getters): StepContext {
  Object.defineProperty(ctx, GETTERS, { value: getters });
  for (const [name, descriptor] of COMPUTED) Object.defineProperty(ctx, name, descriptor);
  return ctx as StepContext;
}
