/**
 * Adds the search attribute to the commands that start a child or a next generation. A replay does not compare their
 * search attributes, so this can depend on what is registered now, which replayed code must not know.
 */
import type { Payload } from '@temporalio/common';
import { encodeUnifiedSearchAttributes } from '@temporalio/common/lib/converter/payload-search-attributes';
import type { coresdk } from '@temporalio/proto';
import type { Workflow } from '@temporalio/worker/lib/workflow/interface';
import { indexPair } from '../../client/search/index-attribute.js';
import { MEMO } from '../../contract/temporal/formats.js';
import { payloadConverter } from '../../contract/temporal/payload-converter.js';
import { INDEX_ATTRIBUTE, type Tagging } from '../../contract/temporal/tagging.js';

type Command = coresdk.workflow_commands.IWorkflowCommand;
type Attributes = Record<string, Payload>;

export interface RunIndexer {
  indexOf(facts: Tagging): string[];
  /** Whether the workflow task that has seen this many events may use the attribute. It never rejects. */
  mayIndex(historyLength: number): Promise<boolean>;
}

/** An upsert is in the history, so it cannot be left out, and Temporal refuses an empty one. This one changes nothing. */
const NO_CHANGE = encodeUnifiedSearchAttributes({ BinaryChecksums: [] }, undefined);

/** Once the attribute is removed, a history shows it under the name of its column, which Temporal refuses in a command. */
function isIndex([name, { data }]: [string, Payload]): boolean {
  if (name === INDEX_ATTRIBUTE) return true;
  return /^KeywordList\d+$/.test(name) && /^\[("[0-9a-f]{32}",?)*\]$/.test(Buffer.from(data ?? []).toString());
}

export function indexedRun(workflow: Workflow, indexer: RunIndexer): Workflow {
  /** The execution's search attributes, which the SDK would pass on to the next generation as they are. */
  const current: Attributes = {};

  function indexIn(memo?: Attributes | null): Payload | undefined {
    const stored = memo?.[MEMO.facts];
    const facts = stored && payloadConverter.fromPayload<Tagging | null>(stored);
    if (!facts?.findable) return undefined;
    return encodeUnifiedSearchAttributes(undefined, [indexPair(indexer.indexOf(facts))])[INDEX_ATTRIBUTE];
  }

  async function complete(command: Command, historyLength: number): Promise<void> {
    const { startChildWorkflowExecution: child, continueAsNewWorkflowExecution: next } = command;
    const upserted = command.upsertWorkflowSearchAttributes?.searchAttributes;
    if (upserted?.indexedFields?.[INDEX_ATTRIBUTE] && !(await indexer.mayIndex(historyLength))) {
      upserted.indexedFields = NO_CHANGE;
    }
    const start = child ?? next;
    if (!start) return;
    const given: Attributes = start.searchAttributes?.indexedFields ?? (next ? current : {});
    const index = indexIn(start.memo) ?? given[INDEX_ATTRIBUTE];
    if (!index && !Object.entries(given).some(isIndex)) return;
    const others = Object.fromEntries(Object.entries(given).filter((attribute) => !isIndex(attribute)));
    const own = index && (await indexer.mayIndex(historyLength)) && { [INDEX_ATTRIBUTE]: index };
    start.searchAttributes = { indexedFields: { ...others, ...own } };
  }

  return {
    ...workflow,
    async activate(activation) {
      for (const { initializeWorkflow } of activation.jobs ?? []) {
        Object.assign(current, initializeWorkflow?.searchAttributes?.indexedFields);
      }
      const completion = await workflow.activate(activation);
      for (const command of completion.successful?.commands ?? []) {
        Object.assign(current, command.upsertWorkflowSearchAttributes?.searchAttributes?.indexedFields);
        if (!activation.isReplaying) await complete(command, activation.historyLength ?? 0);
      }
      return completion;
    },
  };
}
