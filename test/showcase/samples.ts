import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';

export const people = [
  { id: '007', name: 'Zoë Müller', note: 'tea, “not” coffee' },
  { id: '1e3', name: 'José Peña', note: 'said "hi"; paid 5 €' },
  { id: '3', name: 'Ann', note: '' },
];

function csv(delimiter = ',', newline = '\n') {
  const written = (cell: string) => (/[",;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return [Object.keys(people[0]), ...people.map(Object.values)]
    .map((row) => row.map(written).join(delimiter) + newline)
    .join('');
}

const filler = 'x,y\n'.repeat(30_000);

/** `people` as programs save them: the file, what the result must note, and further input. */
export const sameRows = {
  clean: [csv()],
  'no last line break': [csv().trimEnd()],
  'a UTF-8 mark and CRLF': [`\ufeff${csv(',', '\r\n')}`],
  CR: [csv(',', '\r')],
  'CR CR LF': [csv(',', '\r\r\n')],
  'mixed line breaks': [csv().replace('\n', '\r\n')],
  'UTF-16 with tabs': [iconv.encode(`\ufeff${csv('\t', '\r\n')}`, 'utf-16le')],
  'big-endian UTF-16 with no mark': [iconv.encode(csv(), 'utf-16be')],
  'windows-1252 with semicolons': [iconv.encode(csv(';'), 'windows-1252'), /^Line 2 .* read as windows-1252/],
  'a named encoding': [iconv.encode(csv(), 'windows-1254'), undefined, { encoding: 'windows-1254' }],
  'a sep= line': [`sep=^\n${csv('^')}`],
  'a named delimiter': [csv('^'), undefined, { delimiter: '^' }],
  'a space after each comma': [csv(', ')],
  'columns lined up with spaces': [csv(',   ')],
  'a space after each named delimiter': [csv('^ '), undefined, { delimiter: '^' }],
  'a space after the commas of the header only': [csv().replace('id,name,note', 'id, name, note')],
  'a title with a comma and a space, above a table with none': [`Staff, 2024\n\n${csv(';')}`, /^Line 3 was/],
  'a delimiter at the end of each line': [csv(',', ',\n')],
  'empty rows and Ctrl-Z': [`\n${csv(',', '\n\n , ,\n')}\x1a`],
  'a title with a comma': [`Staff, 2024\n\n${csv()}`, /^Line 3 was taken as the header/],
  'a title filled up with commas': [`Staff,,\n${csv()}`, /^Line 2 was taken/],
  'more title lines than rows': [`${'Staff\n'.repeat(6)}${csv(';')}`, /^Line 7 was taken/],
  'a named header line': [`a,b,c\n${csv()}`, undefined, { headerLine: 2 }],
};

/** The file, its exact output, and what the result must note. */
export const oddFiles = {
  'one column': ['name\nAnn; Bo\n\n"Lee, C"\n', '{"name":"Ann; Bo"}\n{"name":"Lee, C"}\n'],
  'only a header': ['a,b', ''],
  'decimal commas': ['a;b\n1,5;2\n3,5;4\n', '{"a":"1,5","b":"2"}\n{"a":"3,5","b":"4"}\n'],
  'names that an object would mishandle': ['z,__proto__,1\na,b,c\n', '{"z":"a","__proto__":"b","1":"c"}\n'],
  'repeated and missing names': [
    'a,a,,a_2\n1,2,3,4\n',
    '{"a":"1","a_2_":"2","column_3":"3","a_2":"4"}\n',
    /"a_2_, column_3"/,
  ],
  'a short row': [
    'a,b\n"1\r\n",2\n3\n',
    '{"a":"1\\r\\n","b":"2"}\n{"a":"3","b":""}\n',
    /1 in all, the first on line 4/,
  ],
  'inches, spaces and U+FFFD': ['a,b\n5" disk, \ufffd \n', '{"a":"5\\" disk","b":" \ufffd "}\n'],
  'a space after some commas': [
    'id, amount, note\n1, 5, " a, b"\n2, 87.25,"tea, not coffee"\n3,"1,5", x\n',
    '{"id":"1","amount":"5","note":" a, b"}\n{"id":"2","amount":"87.25","note":"tea, not coffee"}\n{"id":"3","amount":"1,5","note":"x"}\n',
  ],
  'a space before a quoted cell, and none in the header': ['a,b\n1, "x, y"\n', '{"a":"1","b":"x, y"}\n'],
  'a NUL in a small file': ['a,b\n1,x\0\n', '{"a":"1","b":"x\\u0000"}\n'],
  'a late row that lacks the space after a comma': [
    `a, b, c\n${'1, 2, 3\n'.repeat(200)}4,5, 6\n`,
    `${'{"a":"1","b":"2","c":"3"}\n'.repeat(200)}{"a":"4","b":"5","c":"6"}\n`,
  ],
  'windows-1252 only at the end': [
    iconv.encode(`a,b\n${filler}é,€\n`, 'windows-1252'),
    `${'{"a":"x","b":"y"}\n'.repeat(30_000)}{"a":"é","b":"€"}\n`,
    /^Line 30002 is not valid utf-8/,
  ],
};

/** The file, what the message and the fix together must say, and further input. */
export const badFiles = {
  'an empty file': ['', /is empty/],
  'a workbook': [Buffer.from('PK\x03\x04\x14\0'), /\.xlsx.*CSV UTF-8/],
  'a gzip archive': [gzipSync(csv()), /gzip/],
  'a picture': [Buffer.from('\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\0', 'latin1'), /binary/],
  JSON: [JSON.stringify(people), /JSON/],
  'windows-1251': [iconv.encode('a,b\n1,Москва\n', 'windows-1251'), /line 2 reads "1,Ìîñêâà".*"encoding"/],
  'Mac Roman': [iconv.encode('a,b\n1,café\n', 'macintosh'), /line 2 reads "1,cafŽ"/],
  'UTF-8 with a late stray byte': [
    Buffer.concat([Buffer.from(`a,é\n${filler}1,`), Buffer.of(0xe9, 10)]),
    /^Line 30002 is not valid utf-8/,
  ],
  'UTF-16 cut short': [iconv.encode(`\ufeff${csv()}`, 'utf-16le').subarray(0, -1), /middle of a utf-16le character/],
  'two possible delimiters': ['a;b,c\n1;2,3\n', /Both "," and ";".*"delimiter"/],
  'a title or a short header': ['a,b\n1,2,3\n4,5,6\n', /^Line 1 could be a title.*"headerLine"/],
  'a title above one column': ['Staff\n\nname\nAnn\n', /^Line 1 could be a title/],
  'a header line past the end': [csv(), /No header begins on line 9/, { headerLine: 9 }],
  'a long row': [`a,b\n${filler}1,2,3\n`, /^Line 30002 has 3 cells between ",", but the header has 2/],
  'a cell with a comma and no quotes': ['a, b\n1, 2\n3, 4\n5, 1,000\n', /^Line 4 has 3 cells between ","/],
  GBK: [iconv.encode('a,b\n1,北京\n', 'gbk'), /"encoding".*"gbk"/],
  'an unclosed quote': ['a,b\n1,2\n3,"4\n5,"6"\n', /line 3 has a stray or unclosed quote/],
  'an unclosed quote in the header': ['a,"b\n1,2\n', /line 1 has a stray or unclosed quote/],
  'an unclosed quote in a large file': [`a,b\n1,"2\n${filler.repeat(20)}`, /line 2 is over 1,000,000.*unclosed quote/],
  'no line break': ['a'.repeat(2e6), /header does not end/],
};
