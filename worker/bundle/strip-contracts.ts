import { parse } from 'acorn';

/** The fields of an ESTree node that this file reads. */
interface Node {
  type: string;
  start: number;
  end: number;
  name?: string;
  computed?: boolean;
  method?: boolean;
  shorthand?: boolean;
  body?: Node[];
  source?: { value: string };
  specifiers?: { imported?: Node; local: Node }[];
  declaration?: Node;
  declarations?: { init?: Node }[];
  callee?: Node;
  arguments?: Node[];
  properties?: Node[];
  key?: Node;
  value?: Node;
}

interface LoaderContext {
  callback(error: null, source: string, map: unknown): void;
}

const MAKERS: Record<string, string> = { outlast: 'contract', 'outlast/workflows': 'operation' };
const NODE_ONLY = ['input', 'output', 'concurrency', 'singleton', 'debounce', 'schedule', 'fairness', 'tags'];

/**
 * A webpack loader. A run reads nothing of its contract but names, yet evaluating the schemas would cost it
 * milliseconds and a megabyte. So where a contract is written out at the top of a file, they are left out of the
 * bundle, and their library goes with them unless other code uses it. A contract in any other form stays whole.
 */
export default function stripContracts(this: LoaderContext, source: string, map: unknown): void {
  const values = nodeOnlyProperties(programOf(source)).map(({ value }) => value as Node);
  const stripped = values.reduceRight(
    // The line breaks stay, so that the source map still holds.
    (text, { start, end }) =>
      text.slice(0, start) + 'void 0' + text.slice(start, end).replace(/[^\n]/g, '') + text.slice(end),
    source,
  );
  this.callback(null, stripped, map);
}

function programOf(source: string): Partial<Node> {
  try {
    return source.includes('outlast')
      ? (parse(source, { ecmaVersion: 'latest', sourceType: 'module' }) as unknown as Node)
      : {};
  } catch {
    // The file is CommonJS, or has a syntax error that webpack will report.
    return {};
  }
}

function nodeOnlyProperties({ body = [] }: Partial<Node>): Node[] {
  const makers = body.flatMap(({ source, specifiers = [] }) =>
    specifiers
      .filter(({ imported }) => imported && imported.name === MAKERS[source?.value ?? ''])
      .map(({ local }) => local.name),
  );
  const written = (object?: Node): Node[] =>
    (object?.type === 'ObjectExpression' ? (object.properties ?? []) : []).filter(
      ({ type, computed, method, shorthand }) => type === 'Property' && !computed && !method && !shorthand,
    );
  return body
    .map((statement) => statement.declaration ?? statement)
    .flatMap((statement) => statement.declarations?.map(({ init }) => init) ?? [statement])
    .filter(
      (call) => call?.type === 'CallExpression' && call.callee?.name !== undefined && makers.includes(call.callee.name),
    )
    .flatMap((call) => written(call?.arguments?.[0]))
    .flatMap((property) => {
      if (property.key?.name === 'signals') return written(property.value);
      return NODE_ONLY.includes(property.key?.name ?? '') ? [property] : [];
    });
}
