/**
 * How a history says which version of the app's workflow code a run is on. Temporal records the worker's build id with
 * each workflow task, which is normally enough. A worker adds a marker when the run is on any other code than that. As
 * in `formats.ts`, these forms may never change.
 */

const BUILD_ID = /^outlast-([0-9a-f]{32})$/;
const MARKER = /^outlast-code-([0-9a-f]{32})-(incompatible|contract|deployed|pinned)-([0-9a-f]{32})-\d+$/;

/** Why a run does not use the deployed code: its history does not fit that code, or its contract says to stay. */
export type StayReason = 'incompatible' | 'contract';

export interface CodeChoice {
  /** The version of the code that the run is on. */
  version: string;
  /** The version that the worker was deployed with. */
  deployed: string;
  /** It is set if the two versions differ. */
  stayed?: StayReason;
  /** It is set when the run begins, if the worker's own contract says to stay. Its caller's contract may not. */
  pinned?: true;
}

export function buildIdOf(version: string): string {
  return `outlast-${version}`;
}

/** Returns `undefined` for the build id of the first release's workers, and for one that the user chose. */
export function versionOfBuild(buildId: string): string | undefined {
  return BUILD_ID.exec(buildId)?.[1];
}

/** Temporal records each patch id once, so the event id keeps a repeated choice distinct. */
export function toPatchId({ version, deployed, stayed, pinned }: CodeChoice, eventId: number): string {
  return `outlast-code-${version}-${stayed ?? (pinned ? 'pinned' : 'deployed')}-${deployed}-${eventId}`;
}

export function fromPatchId(patchId = ''): CodeChoice | undefined {
  const [, version, reason, deployed] = MARKER.exec(patchId) ?? [];
  if (!version || !deployed) return undefined;
  if (reason === 'pinned') return { version, deployed, pinned: true };
  return reason === 'deployed' ? { version, deployed } : { version, deployed, stayed: reason as StayReason };
}

/** A version as messages show it. */
export function shortVersion(version: string): string {
  return version.slice(0, 8);
}
