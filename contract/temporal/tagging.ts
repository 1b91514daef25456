/** How a run's tags and caller are stored. The memo holds their text, and one search attribute holds their hashes. */
import { compact } from '../../common/compact.js';
import { mergeTags } from '../tags.js';

/** The name of the search attribute. It is a `KeywordList`, of which a namespace on an SQL database has only three. */
export const INDEX_ATTRIBUTE = 'OutlastIndex';

/** The facts by which a run is found. */
export interface Tagging {
  caller?: string;
  /** The tags of its start, its ancestors and its contract, which last for all its generations. */
  tags?: string[];
  /** The tags that its contract added for the input of this generation, if that is not the first. */
  laterTags?: string[];
  /** Its tags and its caller belong in the search attribute. The first release never sets this. */
  findable?: true;
}

/** What a run's contract has changed about its tags. */
export interface Retagging extends Omit<Tagging, 'caller'> {
  /** The new value of the search attribute, if that was registered when the run was accepted. */
  index?: string[];
}

export function tagsOf({ tags, laterTags }: Tagging): string[] | undefined {
  return mergeTags(tags, laterTags);
}

/** The facts of a new run that has these tags and this caller. */
export function tagging(tags: string[] | undefined, caller: string | undefined): Tagging {
  return compact({ caller, tags, findable: tags || caller !== undefined ? (true as const) : undefined });
}

/**
 * Adds the tags that a contract gave for a run's input, or returns `undefined` if nothing changes. Each later generation
 * replaces what the one before it added, so that a run which never ends does not collect tags.
 */
export function retagged(before: Tagging, own: readonly string[], isFirstGeneration: boolean): Retagging | undefined {
  const added = own.filter((tag) => !before.tags?.includes(tag));
  const after = isFirstGeneration
    ? { tags: mergeTags(before.tags, own) }
    : { tags: before.tags, laterTags: added.length > 0 ? added : undefined };
  const isSame = JSON.stringify(tagsOf(after)) === JSON.stringify(tagsOf(before));
  return isSame ? undefined : compact({ ...after, findable: true as const });
}
