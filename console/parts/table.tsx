import type { ComponentChildren, JSX } from 'preact';

/** A small table of facts. On a phone each row becomes a block, in which a cell is labelled with its column. */
export function Table({ columns, rows }: { columns: string[]; rows: ComponentChildren[][] }): JSX.Element {
  return (
    <table class="facts">
      <thead>
        <tr>
          {columns.map((column) => (
            <th scope="col">{column}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([first, ...cells]) => (
          <tr>
            <th scope="row">{first}</th>
            {cells.map((cell, index) => (
              <td data-column={columns[index + 1]}>{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
