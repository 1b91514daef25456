// Each of these judges from the first rows of a file that are not blank.
import { badFile, quote } from './bad-file.js';
import { type Row, widthOf } from './rows.js';

const DELIMITERS = [',', ';', '\t', '|'];

/** The delimiter that cuts the most rows into one number of cells. A one-column file gets the comma. */
export function detectDelimiter(rowsWith: (delimiter: string) => Row[]): string {
  const judge = (delimiter: string): { delimiter: string; first?: Row; score: number } => {
    const split = tableRows(rowsWith(delimiter), (row) => row.cells.length > 1 && !row.badQuote);
    return { delimiter, first: split[0], score: commonest(split.map((row) => row.cells.length)).count };
  };
  const [best, second] = DELIMITERS.map((each) => judge(withSpacing(each, rowsWith))).sort((a, b) => b.score - a.score);
  if (!best?.first) return ',';
  const { delimiter, first, score } = best;
  if (score === second?.score) {
    throw badFile(
      `Both ${quote(delimiter.charAt(0))} and ${quote(second.delimiter.charAt(0))} could be the delimiter. Line ${first.line} is ${quote(first.text)}.`,
      'Pass "delimiter".',
    );
  }
  return delimiter;
}

/**
 * People who type a file by hand put spaces after the delimiter, though seldom after every one. The header shows it, and
 * so does a space before a quoted cell, which no program writes.
 */
export function withSpacing(delimiter: string, rowsWith: (delimiter: string) => Row[]): string {
  const spaced = `${delimiter} `;
  const rows = rowsWith(spaced).filter((row) => widthOf(row) > 1);
  const width = commonest(rows.map(widthOf)).value;
  const header = rows.find((row) => row.cells.length >= width);
  const outline = (row?: Row): string => row?.text.replace(/"[^"]*"/g, '""').replace(/ +/g, ' ') ?? '';
  const isTyped = outline(header).includes(spaced) || rows.some((row) => outline(row).includes(`${spaced}""`));
  return isTyped && delimiter !== ' ' ? spaced : delimiter;
}

/** The first row that is not a title. A title is narrower than the table: one cell, or a few above a blank line. */
export function findHeader(rows: Row[]): Row {
  const standsApart = (index: number): boolean => {
    const [row, next] = [rows[index], rows[index + 1]];
    return row !== undefined && next !== undefined && next.line >= row.line + row.text.trimEnd().split('\n').length + 1;
  };
  const width = commonest(tableRows(rows, (row) => widthOf(row) > 1).map(widthOf)).value;
  if (width === 0) {
    // With one column, only a blank line or a comment sign sets a title apart.
    const { text } = rows[0]!;
    const isHeading = standsApart(0) ? !standsApart(1) : text.includes(' ') && standsApart(1);
    if (isHeading || text.startsWith('# ')) refuseTitle(rows[0]!);
    return rows[0]!;
  }

  for (const [index, row] of rows.entries()) {
    const filled = widthOf(row);
    if (filled >= width || (filled > 1 && row.cells.length >= width && !standsApart(index))) return row;
    const isTitle = standsApart(index) || row.cells.length === 1 || (filled === 1 && width > 2);
    if (!isTitle) refuseTitle(row);
  }
  return rows[0]!;
}

/** Names an unnamed third column `column_3`, and a second `total` `total_2`. */
export function columnsOf(header: Row, table: Row[]): { columns: string[]; renamed: string[] } {
  // An unnamed last column counts only if something is in it: many programs end every line with a delimiter.
  const names = header.cells.slice(0, Math.max(...table.map(widthOf))).map((name) => name.trim());
  const taken = new Set(names);
  const uses = new Map<string, number>();
  const columns = names.map((name, index) => {
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    if (name !== '' && use === 1) return name;
    let unique = name === '' ? `column_${index + 1}` : `${name}_${use}`;
    while (taken.has(unique)) unique += '_';
    taken.add(unique);
    return unique;
  });
  return { columns, renamed: columns.filter((name, index) => name !== names[index]) };
}

/** The rows with several cells, unless they are strays in a one-column file. */
function tableRows(rows: Row[], hasSeveral: (row: Row) => boolean): Row[] {
  const several = rows.filter(hasSeveral);
  const first = rows.findIndex(hasSeveral);
  return first === 0 || (several.length > 1 && several.length > (rows.length - first) / 2) ? several : [];
}

function refuseTitle({ line, text }: Row): never {
  throw badFile(
    `Line ${line} could be a title or the header: ${quote(text)}.`,
    'Pass the line with the column names as "headerLine".',
  );
}

/** Of values that are equally common, the greatest. */
function commonest(values: number[]): { value: number; count: number } {
  const counted = values.map((value) => ({ value, count: values.filter((other) => other === value).length }));
  return counted.sort((a, b) => b.count - a.count || b.value - a.value)[0] ?? { value: 0, count: 0 };
}
