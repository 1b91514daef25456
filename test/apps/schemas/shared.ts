// Schemas in a file of their own, as a project that also uses them in its forms would keep them.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import * as v from 'valibot';
import { z } from 'zod-3.24';

const Box = type('<t>', { item: 't' });
const types = scope({ count: 'number > 0' }).export();
export const ArkOrder = type({ count: types.count })
  .and(Box('string'))
  .pipe((order) => ({ ...order, item: order.item.toUpperCase() }));
export const ValibotApproval = toStandardJsonSchema(v.object({ by: v.pipe(v.string(), v.trim()) }));
export const Zod3Receipt = z.object({ item: z.string(), by: z.string().min(1), total: z.number() });
