/** Adapts the files in `template/`, which are TypeScript with zod 4, to a project. */
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Project } from './project.js';
import { textOf } from './read.js';
import type { SchemaLibrary } from './schema-library.js';
import { PACKAGE } from './source.js';

export interface Example {
  /** The content of each file, by its path in the project. */
  files: Record<string, string>;
  notes: string[];
}

/** Text of the template, and what takes its place. */
type Edit = [from: string, to: string];

const ZOD_IMPORT = "import { z } from 'zod';\n";
const REPORT_INPUT = 'z.object({ pages: z.number().int().min(1).default(30) })';
const PUBLISH_INPUT = 'z.object({ editor: z.email(), pages: z.number().int().min(1).default(6) })';
const APPROVAL = 'z.object({ by: z.string() })';

const SCHEMA_EDITS: Record<SchemaLibrary, Edit[]> = {
  'zod 4': [],
  'zod 3': [['z.email()', 'z.string().email()']],
  Valibot: [
    [ZOD_IMPORT, "import * as v from 'valibot';\n"],
    [REPORT_INPUT, 'v.object({ pages: v.optional(v.pipe(v.number(), v.integer(), v.minValue(1)), 30) })'],
    [PUBLISH_INPUT, 'v.object({ editor: v.pipe(v.string(), v.email()), pages: v.optional(v.number(), 6) })'],
    [APPROVAL, 'v.object({ by: v.string() })'],
  ],
  ArkType: [
    [ZOD_IMPORT, "import { type } from 'arktype';\n"],
    [REPORT_INPUT, "type({ pages: 'number.integer >= 1 = 30' })"],
    [PUBLISH_INPUT, "type({ editor: 'string.email', pages: 'number.integer >= 1 = 6' })"],
    [APPROVAL, "type({ by: 'string' })"],
  ],
  // A signal is declared by its schema, so the operation sleeps instead of waiting for one.
  'no schema library': [
    [ZOD_IMPORT, ''],
    [
      `, input: ${REPORT_INPUT} },\n  async ({ pages }, ctx) => {`,
      ' }, // Add an `input` schema (zod, Valibot, ArkType) to have the input checked and typed.\n' +
        '  async (input, ctx) => {\n    const { pages = 30 } = (input ?? {}) as { pages?: number };',
    ],
    [
      `{\n    name: 'publish',\n    input: ${PUBLISH_INPUT},\n    signals: { approve: ${APPROVAL} },\n  },\n  async ({ editor, pages }, run) => {`,
      "{ name: 'publish' },\n  async (input, run) => {\n" +
        "    const { editor = 'ada@example.com', pages = 6 } = (input ?? {}) as { editor?: string; pages?: number };",
    ],
    ['Please approve the report.', 'The report goes out in a moment.'],
    ["const { by } = await run.waitFor('approve', { timeout: '3 days' });", "await run.sleep('5s');"],
    ['pages, approvedBy: by', 'pages'],
  ],
};

const JAVASCRIPT_EDITS: Edit[] = [
  [': { to: string; text: string }', ''],
  ['<number>', ''],
  ['(input ?? {}) as { pages?: number }', 'input ?? {}'],
  ['(input ?? {}) as { editor?: string; pages?: number }', 'input ?? {}'],
];

const RELATIVE_IMPORT = /^import \{ (\w+) \} from '(\.[^']+)\.js';$/gm;

export function exampleFor(project: Project): Example {
  const { folder, extension, importSuffix } = project;
  const edits = [...SCHEMA_EDITS[project.schemaLibrary], ...(extension.endsWith('js') ? JAVASCRIPT_EDITS : [])];
  const places = placesIn(project);
  const example: Example = { files: {}, notes: [] };

  /** The project may have a file of that name already, perhaps with another extension. */
  const existing = (place: string): string | undefined =>
    [extension, '.ts', '.tsx', '.mts', '.js', '.jsx', '.mjs']
      .map((end) => place + end)
      .find((path) => existsSync(join(folder, path)));

  for (const [template, place] of places) {
    const source = readFileSync(join(PACKAGE, 'template', `${template}.ts`), 'utf8').replaceAll('\r\n', '\n');
    let lacking: string | undefined;
    const edited = edits.reduce((text, [from, to]) => text.replace(from, to), source);
    const content = edited.replace(RELATIVE_IMPORT, (_line, name: string, path: string) => {
      const target = places.get(posix.join(posix.dirname(template), path)) as string;
      const own = existing(target);
      const text = own ? textOf(join(folder, own)) : (example.files[target + extension] ?? '');
      if (!text.includes(`export const ${name} =`)) lacking ??= `"${name}" from ${own ?? target + extension}`;
      const relative = posix.relative(posix.dirname(place), target).replace(/^(?!\.)/, './');
      return `import { ${name} } from '${relative}${importSuffix}';`;
    });
    const own = existing(place);
    if (own || !lacking) example.files[own ?? place + extension] = content;
    else example.notes.push(`${place}${extension} was left out, because it needs the example's ${lacking}.`);
  }
  return example;
}

/** Where each template goes, both without an extension. A file comes after those that it imports. */
function placesIn({ folder, kind, sourceRoot }: Project): Map<string, string> {
  const app = ['activities/mail', 'activities/report', 'workflows/publish'];
  const places = new Map(app.map((name) => [name, posix.join(sourceRoot, name)]));
  if (kind !== 'nextjs') return places;

  places.set('nextjs/outlast', posix.join(sourceRoot, 'lib/outlast'));
  // Next.js ignores src/app and src/pages if the root has either folder.
  const routers = ['app', 'pages', 'src/app', 'src/pages'];
  const router = routers.find((each) => existsSync(join(folder, each))) ?? posix.join(sourceRoot, 'app');
  return router.endsWith('app')
    ? places.set('nextjs/app-route', `${router}/api/outlast/[[...path]]/route`)
    : places.set('nextjs/pages-route', `${router}/api/outlast/[[...path]]`);
}
