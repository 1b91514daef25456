// This type is apart from `duration.ts` because `errors.ts` needs it, and `duration.ts` imports `errors.ts`.
import type ms from 'ms';

/** A number of milliseconds, or a string with a unit, such as `'500ms'`, `'30s'`, `'5m'`, `'2h'` or `'30 days'`. */
export type Duration = number | ms.StringValue;
