import { posix } from 'node:path';
import type { Archive } from './archive.js';

export const WORKBOOK_PART = 'xl/workbook.xml';

export interface Sheet {
  name: string;
  part: string;
  hidden: boolean;
}

/** What a sheet's cells refer to. */
export interface Workbook {
  sheets: Sheet[];
  strings: string[];
  /** For each cell style, whether it shows a number as a date or time. */
  dateStyles: boolean[];
}

/** Excel writes a control character as `_x000D_`. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

async function readRelations(archive: Archive): Promise<{ id?: string; type: string; part: string }[]> {
  const relations: { id?: string; type: string; part: string }[] = [];
  await archive.parse('xl/_rels/workbook.xml.rels', {
    open(tag, attributes) {
      if (tag !== 'Relationship') return;
      const { Id, Type = '', Target = '' } = attributes();
      relations.push({ id: Id, type: posix.basename(Type), part: posix.resolve('/xl', Target).slice(1) });
    },
  });
  return relations;
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  let text = '';
  let inText = false;
  let inPhonetics = false;
  await archive.parse(part, {
    open(tag) {
      if (tag === 'si') text = '';
      if (tag === 'rPh') inPhonetics = true;
      inText = tag === 't' && !inPhonetics;
    },
    text(piece) {
      if (inText) text += piece;
    },
    close(tag) {
      inText = false;
      if (tag === 'rPh') inPhonetics = false;
      if (tag === 'si') strings.push(unescapeText(text));
    },
  });
  return strings;
}

function isDateFormat(id: number, code?: string): boolean {
  if (code !== undefined) return /[dmyhs]/i.test(code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|General|Standard/gi, ''));
  return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);
}

async function readDateStyles(archive: Archive, part: string): Promise<boolean[]> {
  const codes = new Map<number, string>();
  const dateStyles: boolean[] = [];
  let inCellStyles = false;
  await archive.parse(part, {
    open(tag, attributes, decode) {
      if (tag === 'cellXfs') inCellStyles = true;
      const id = Number(attributes().numFmtId ?? 0);
      if (tag === 'numFmt') codes.set(id, decode(attributes().formatCode ?? ''));
      if (tag === 'xf' && inCellStyles) dateStyles.push(isDateFormat(id, codes.get(id)));
    },
    close(tag) {
      if (tag === 'cellXfs') inCellStyles = false;
    },
  });
  return dateStyles;
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const relations = await readRelations(archive);
  const worksheets = new Map(relations.filter(({ type }) => type === 'worksheet').map(({ id, part }) => [id, part]));
  const sheets: Sheet[] = [];
  await archive.parse(WORKBOOK_PART, {
    open(tag, attributes, decode) {
      if (tag !== 'sheet') return;
      const { name = '', state = 'visible', ...others } = attributes();
      const part = worksheets.get(Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1]);
      if (part) sheets.push({ name: decode(name), part, hidden: state !== 'visible' });
    },
  });
  const [strings, styles] = ['sharedStrings', 'styles'].map(
    (wanted) => relations.find(({ type, part }) => type === wanted && archive.has(part))?.part,
  );
  return {
    sheets,
    strings: strings ? await readStrings(archive, strings) : [],
    dateStyles: styles ? await readDateStyles(archive, styles) : [],
  };
}
