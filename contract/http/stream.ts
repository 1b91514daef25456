/** How a run's output stream travels over HTTP. */

/** The media types that ask for one event on each line. The format has no single registered name. */
export const JSON_LINES_TYPES = ['application/x-ndjson', 'application/jsonl', 'application/ndjson'] as const;

/** The comment that follows the last server-sent event. It saves a client the reconnect that would get 204. */
export const END_COMMENT = 'end';

/** The name of a server-sent event whose data is the body of an error response. */
export const ERROR_EVENT = 'error';
