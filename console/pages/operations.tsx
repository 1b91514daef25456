import type { JSX } from 'preact';
import { endpoint, ROUTES } from '../../contract/http/routes.js';
import { base, type Operation, postJson, session } from '../api.js';
import { exampleOf, fieldsOf } from '../form/fields.js';
import { SchemaForm } from '../form/form.js';
import { OrderFields, orderInForm } from '../form/order.js';
import { TagsField, tagsInForm } from '../form/tags.js';
import { Card, Copy } from '../parts/card.js';
import { RunTable } from '../parts/run-table.js';
import { go, href } from '../route.js';

export function OperationsPage({ operations }: { operations: Operation[] }): JSX.Element {
  return (
    <>
      <header class="page-head">
        <h1>Operations</h1>
      </header>
      <OperationCards operations={operations} />
    </>
  );
}

export function OperationCards({ operations }: { operations: Operation[] }): JSX.Element {
  if (operations.length === 0) {
    return (
      <div class="card empty">
        <h2>This app has no operations yet</h2>
        <p>
          Export a <code>task()</code> from a file in <code>activities/</code>, and it appears here.
        </p>
      </div>
    );
  }
  return (
    <div class="tiles">
      {operations.map(({ name, description }) => (
        <a key={name} class="card tile" href={href.operation(name)}>
          <h2>{name}</h2>
          <p>{description}</p>
          <span>Start →</span>
        </a>
      ))}
    </div>
  );
}

export function OperationPage({ name, operations }: { name: string; operations: Operation[] }): JSX.Element {
  const operation = operations.find((each) => each.name === name);
  if (!operation) {
    return (
      <div class="card empty">
        <h2>There is no operation named “{name}”</h2>
        <a class="button" href={href.operations}>
          See the operations
        </a>
      </div>
    );
  }
  const curl = curlOf(operation);
  return (
    <>
      <header class="page-head">
        <div>
          <p class="crumbs">
            <a href={href.operations}>Operations</a>
          </p>
          <h1>{name}</h1>
          <p class="lead">{operation.description}</p>
        </div>
      </header>
      <div class="columns">
        <Card title="Start a run">
          <SchemaForm
            key={JSON.stringify(operation.input)}
            schema={operation.input}
            label="Start run"
            more={{ Tags: <TagsField />, Scheduling: <OrderFields /> }}
            send={async (json, form) =>
              go(href.run((await postJson(endpoint(ROUTES.start, name), json, orderInForm(form), tagsInForm(form))).id))
            }
          />
        </Card>
        <Card title="From a terminal" aside={<Copy text={curl} what="the command" />}>
          <pre>{curl}</pre>
        </Card>
      </div>
      <h2 class="section-title">Recent runs</h2>
      <RunTable filter={{ operation: name }} limit={10} empty={<p class="card quiet">None yet.</p>} />
    </>
  );
}

function curlOf({ name, input }: Operation): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
  const fields = fieldsOf(input)?.filter((field) => field.required) ?? [];
  const example = JSON.stringify(exampleOf(input));
  const body = fields.some(({ kind }) => kind === 'file' || kind === 'files')
    ? fields.map(
        (field) => `-F ${quoted(`${field.name || 'file'}=${field.kind.startsWith('file') ? '@path' : field.initial}`)}`,
      )
    : [example ? `-d ${quoted(example)}` : '-X POST'];
  const key = session.key ? ['-H "Authorization: Bearer $OUTLAST_API_KEY"'] : [];
  return [`curl ${quoted(base + endpoint(ROUTES.start, name).path)}`, ...key, ...body].join(' \\\n  ');
}
