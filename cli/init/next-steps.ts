import { relative } from 'node:path';
import { MANAGERS } from './package-manager.js';
import type { Project } from './project.js';

const KINDS = {
  new: 'A new project',
  plain: 'A Node.js project',
  nestjs: 'A NestJS project',
  nextjs: 'A Next.js project',
};

/** Describes what `init` detected, so that the user can notice a wrong guess. */
export function describeProject({ kind, extension, sourceRoot, packageManager, schemaLibrary }: Project): string {
  const facts = [
    extension.endsWith('ts') ? 'TypeScript' : 'JavaScript',
    sourceRoot && 'src/',
    packageManager,
    schemaLibrary,
  ];
  return `${KINDS[kind]}: ${facts.filter(Boolean).join(', ')}.`;
}

interface Outcome {
  /** The folder as the user named it. */
  path: string;
  mustInstall: boolean;
  hasTest: boolean;
  hasExample: boolean;
  /** The command that builds the image. */
  docker?: string;
}

/** The commands to type next. */
export function nextSteps(
  { folder, kind, packageManager }: Project,
  { path, mustInstall, hasTest, hasExample, docker }: Outcome,
): string[] {
  const { outlast } = MANAGERS[packageManager];
  const tryExample = [
    `${outlast} dev                        # then open the console that it names`,
    `${outlast} start report '{}' --watch  # in another terminal; then kill -9 the process that it names`,
  ];
  const steps = [
    ...(relative('.', folder) ? [`cd ${/^[\w./-]+$/.test(path) ? path : `"${path}"`}`] : []),
    ...(mustInstall ? [`${packageManager} install`] : []),
    ...(hasExample ? tryExample : []),
    ...(hasTest ? ['node --test'] : []),
    ...(docker ? [docker] : []),
  ];
  const guide =
    kind === 'nextjs' || kind === 'nestjs'
      ? ['', `To start runs from your app, see docs/${kind}.md in Outlast's repository.`]
      : [];
  return ['Next:', ...steps.map((step) => `  ${step}`), ...guide];
}
