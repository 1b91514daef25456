// What the app declares, and the checker holds it to.
export const RATE_PER_SECOND = 2;
export const CONCURRENCY = 2;
export const QUIET_MS = 1000;
export const HEARTBEAT_TIMEOUT_MS = 2000;
export const PIECES = 8;
export const LARGE_LENGTH = 100_000;
/** Only the step `quit` exits with it. */
export const QUIT_CODE = 47;
/** The message of a stray rejection is this, and then the id of the run that left it. */
export const STRAY_MESSAGE = 'Nothing awaited this rejection in';
