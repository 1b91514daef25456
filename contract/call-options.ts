/** The options that every client method takes. */
export interface CallOptions {
  /**
   * Aborts this call. The run is not canceled: use `cancel` for that.
   * @default none
   */
  signal?: AbortSignal;
}
