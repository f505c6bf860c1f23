import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { scratchFolder } from '../../../../test/support/cli.js';
import { readTable } from '../index.js';

export function fileOf(content, name = 'data.csv') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** A table's columns as plain lists, with null for a missing value. */
export function plain({ readings }) {
  const valuesOf = (column) =>
    column.type === 'factor'
      ? Array.from(column.codes, (code) => column.labels[code] ?? null)
      : Array.from(column.values, (value) =>
          Number.isNaN(value) ? null : column.type === 'logical' ? value === 1 : value,
        );
  return Object.fromEntries(readings.map(({ name, column }) => [name, valuesOf(column)]));
}

export async function read(content, requests, options = {}) {
  const full = requests.map((request) => (typeof request === 'string' ? { name: request } : request));
  return plain(await readTable(fileOf(content), full, options));
}

/** A workbook of `{ sheet: rows }`. A cell is a value, or `{ xml }` for what follows `<c r="A1"`. Style 1 is a date. */
export function workbookOf(sheets, { hidden = [], merged = [] } = {}) {
  const strings = [];
  const cell = (value, reference) => {
    if (value === null) return '';
    if (value.xml) return `<c r="${reference}"${value.xml}</c>`;
    if (typeof value === 'string') return `<c r="${reference}" t="s"><v>${strings.push(value) - 1}</v></c>`;
    return `<c r="${reference}"${typeof value === 'boolean' ? ' t="b"' : ''}><v>${Number(value)}</v></c>`;
  };
  const row = (cells, index) =>
    `<row r="${index + 1}">${cells.map((value, at) => cell(value, String.fromCharCode(65 + at) + (index + 1))).join('')}</row>`;
  const relation = (id, type, target) => `<Relationship Id="${id}" Type="relationships/${type}" Target="${target}"/>`;
  const names = Object.keys(sheets);
  const parts = {
    ...Object.fromEntries(
      names.map((name, at) => [
        `xl/worksheets/s${at}.xml`,
        `<worksheet><sheetData>${sheets[name].map(row).join('')}</sheetData>${merged.map((range) => `<mergeCell ref="${range}"/>`).join('')}</worksheet>`,
      ]),
    ),
    'xl/workbook.xml': `<workbook><sheets>${names
      .map((name, at) => `<sheet name="${name}" r:id="r${at}"${hidden.includes(name) ? ' state="hidden"' : ''}/>`)
      .join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${[
      ...names.map((_, at) => relation(`r${at}`, 'worksheet', `worksheets/s${at}.xml`)),
      relation('t', 'sharedStrings', '/xl/sharedStrings.xml'),
      relation('u', 'styles', 'styles.xml'),
    ].join('')}</Relationships>`,
    'xl/sharedStrings.xml': `<sst>${strings.map((text) => `<si><t>${text.replaceAll('<', '&lt;')}</t></si>`).join('')}</sst>`,
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d\\-mmm"/><numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts>' +
      '<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>',
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), { level: 1 });
}
