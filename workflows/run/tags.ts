/** A run's tags, as its memo has them. A run that the first release began neither gains tags nor passes them on. */
import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { compact } from '../../common/compact.js';
import { MEMO } from '../../contract/temporal/formats.js';
import { INDEX_ATTRIBUTE, type Retagging, type Tagging, tagsOf } from '../../contract/temporal/tagging.js';
import type { RunScope } from './run-scope.js';

/** What the worker that accepts the run needs, to add the contract's tags. */
export function tagsToAccept({
  facts,
  isOfFirstRelease,
}: RunScope): (Tagging & { isFirstGeneration: boolean }) | undefined {
  const { caller, tags, laterTags, continued } = facts;
  return isOfFirstRelease ? undefined : compact({ caller, tags, laterTags, isFirstGeneration: !continued });
}

/** Updates the search attribute, and returns the facts to write to the memo. The history decides both. */
export function takeTags({ tags, laterTags, findable, index }: Retagging): Tagging {
  if (index) upsertSearchAttributes([{ key: { name: INDEX_ATTRIBUTE, type: 'KEYWORD_LIST' }, value: index }]);
  return { tags, laterTags, findable };
}

/** What a child's memo takes over from this run. The worker adds the search attribute to the child's start. */
export function tagFacts({ isOfFirstRelease }: RunScope): Tagging {
  const facts = (workflowInfo().memo?.[MEMO.facts] ?? {}) as Tagging;
  return isOfFirstRelease ? {} : { tags: tagsOf(facts), findable: facts.findable };
}
