// Runs every file in figures/, or those that the arguments name. Exits with 1 unless every target is met.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { describe, type Figure, isMet } from './harness/figure.js';
import { Lab } from './harness/lab.js';

const known = readdirSync(join(import.meta.dirname, 'figures')).map((file) => file.replace(/\.ts$/, ''));
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no figure ${JSON.stringify(unknown)}. Choose from: ${known.join(', ')}.`);
  process.exit(2);
}

let lab: Lab | undefined;
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => void lab?.close().finally(() => process.exit(130)));

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
const faults: string[] = [];
for (const name of names) {
  console.log(`\n${name} (load ${loadavg()[0]!.toFixed(1)})`);
  lab = new Lab();
  try {
    const { default: measure } = (await import(`./figures/${name}.js`)) as { default: Figure };
    for await (const result of measure(lab)) {
      console.log(describe(result));
      if (!isMet(result)) faults.push(`Missed: ${result.name}`);
    }
  } catch (error) {
    console.error(error);
    faults.push(`Not measured: ${name}`);
  } finally {
    await lab.close();
  }
}
console.log(`\n${faults.join('\n') || 'Every target was met.'}`);
process.exitCode = faults.length > 0 ? 1 : 0;
