import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { writeApp } from '../support/write-app.js';

/** A project as NestJS and Next.js set one up. `server-only` is installed only in the ES module one. */
const projectOf = (type: string) => ({
  'package.json': JSON.stringify({ type }),
  'tsconfig.base.json': `\ufeff{ // shared\r\n "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true, }, }`,
  'tsconfig.json': JSON.stringify({
    extends: './tsconfig.base.json',
    compilerOptions: { target: 'ES2021', jsx: 'preserve', paths: { '@/*': ['./src/*'] } },
  }),
  'src/mark.ts': `import 'reflect-metadata';
    export const Mark = (): any => () => {};`,
  'src/ambient.d.ts': 'export interface Ambient {}',
  'src/kinds.ts': `export enum Color { Red = 'red' }
export enum Size { Small }
export type Role = 'admin' | 'guest';
export interface Clock {}`,
  'src/barrel.ts': `export * from './kinds';`,
  'src/module.ts': `import { Service } from './service';
export interface Options {}
export const providers = [Service];`,
  'src/repo.ts': `import { Mark } from './mark';
    import { Service } from './service';
    @Mark() export class Repo { constructor(readonly service: Service) {} }`,
  'src/service.ts': `import 'server-only';
    import { Mark } from './mark';
    import { Repo } from '@/repo';
    import { Color, Size, Role } from './kinds';
    import { Clock } from './barrel';
    import { Options } from './module';
    import { Ambient } from './ambient';
    import { Context } from 'only-its-types-are-installed';
    @Mark()
    export class Service {
      @Mark() unset?: Date;
      constructor(@Mark() a: Repo, b: Color, c: Size, d: Role, e: Clock, f: Options, g: Ambient, h: Context) {}
      fail() {
        throw new Error('Line 14.');
      }
    }`,
  'src/price.ts': `import 'server-only';
    import { Mark } from './mark';
    import { Clock, Color } from './barrel';
    @Mark() export class Price { constructor(@Mark() readonly cents: number, a?: Color, b?: Clock) {} }`,
  'src/mail.tsx': `import 'server-only';
    export const Mail = ({ name }: { name: string }) => <><b>{name}</b></>;`,
  'src/activities/steps.tsx': `import { step } from 'outlast/activities';
    import { renderToStaticMarkup } from 'react-dom/server';
    import { Service } from '@/service';
    import { Mail } from '@/mail';
    async function look() {
      const { providers } = await import('../module');
      const service = new (Service as any)();
      let line;
      try { service.fail(); } catch (error) { line = /service.ts:(\\d+)/.exec(error.stack)?.[1]; }
      return {
        types: Reflect.getMetadata('design:paramtypes', providers[0]).map(({ name }) => name).join(),
        fields: Object.keys(service),
        html: renderToStaticMarkup(<Mail name="Ada" />),
        line,
      };
    }
    export const inWorker = step(() => look());
    export const isolated = step({ isolate: true }, () => look());`,
  'src/activities/from-esm.mts': `import { Service } from '../service.js';
    import { providers } from '../module.js';
    if (providers[0] !== Service) throw new Error('The service was loaded twice.');`,
  'src/workflows/look.ts': `import { operation } from 'outlast/workflows';
    import { inWorker, isolated } from '../activities/steps';
    import { Price } from '../price';
    export const look = operation({ name: 'look' }, async () => ({
      price: [new Price(5).cents, ...Reflect.getMetadata('design:paramtypes', Price).map(({ name }) => name)],
      inWorker: await inWorker(),
      isolated: await isolated(),
    }));`,
});

export function writeProject(folder: string, type: string, more: Record<string, string> = {}) {
  writeApp(folder, { ...projectOf(type), ...more });
  for (const name of ['react', 'react-dom', 'reflect-metadata', ...(type === 'module' ? ['server-only'] : [])]) {
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name));
  }
  return folder;
}
