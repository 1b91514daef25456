// Names that a block in the docs may use without defining them. Give each a real type: `any` would check nothing.

declare const client: import('outlast').Client;
declare const ctx: import('outlast/activities').StepContext;
declare const handler: import('outlast/http').Handler;
declare const run: import('outlast/workflows').RunContext;

declare const charge: typeof import('./app/activities/shop.js').charge;
declare const release: typeof import('./app/activities/shop.js').release;
declare const reserve: typeof import('./app/activities/shop.js').reserve;

declare const amounts: number[];
declare const data: string;
declare const sku: string;

declare function remind(): Promise<void>;
declare function renderPage(page: number, options: { signal: AbortSignal }): Promise<void>;
declare function userOf(cookie: string | null): Promise<{ id: string; isManager: boolean } | undefined>;
