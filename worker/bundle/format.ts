/** An app's workflow code in the two forms that a worker needs. */
export interface Bundle {
  /** The script that the sandbox runs. */
  code: string;
  /** The app's own part of it, in the form that `contract/temporal/stored-code.ts` describes. */
  stored: string;
  /** The hash of `stored`. */
  version: string;
  /** The names of its operations and tasks. */
  operations: string[];
  /** The names of those with `onDeploy: 'stay'`. */
  pinned: string[];
  /** The id of each module that the script provides to stored code, by its name. */
  provides: Record<string, string>;
}
