'use server';

import { OutlastError } from 'outlast';
import type { RunLinks } from 'outlast/http';
import { getClient, handler } from '@/lib/outlast';
import { exportOrders } from '@/workflows/export-orders';

export interface ExportState {
  links?: RunLinks<typeof exportOrders>;
  refusal?: string;
}

/** Anyone who can load the page can call a server action. A real app checks its user's session here first. */
export async function startExport(_previous: ExportState, form: FormData): Promise<ExportState> {
  const client = await getClient();
  try {
    const run = await client.start(exportOrders, { pages: Number(form.get('pages')) });
    return { links: handler.links(run) };
  } catch (error) {
    // In production, Next.js hides the message of an error that an action throws.
    if (error instanceof OutlastError && error.code === 'invalid_input') return { refusal: error.message };
    throw error;
  }
}
