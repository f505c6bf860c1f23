import { posix } from 'node:path';
import type { Archive } from './archive.js';

const USUAL_PART = 'xl/workbook.xml';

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
  dateStyles: DateStyle[];
  from1904: boolean;
}

type DateStyle = 'date' | 'time' | undefined;

/** Excel writes a control character as `_x000D_`. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** The parts that one part refers to; with '', those of the whole package. */
async function readRelations(archive: Archive, owner: string): Promise<{ id?: string; type: string; part: string }[]> {
  const relations: { id?: string; type: string; part: string }[] = [];
  const folder = posix.dirname(`/${owner}`);
  const list = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`).slice(1);
  if (!archive.has(list)) return relations;
  await archive.parse(list, {
    open(tag, attributes) {
      if (tag !== 'Relationship') return;
      const { Id, Type = '', Target = '' } = attributes();
      relations.push({ id: Id, type: posix.basename(Type), part: posix.resolve(folder, Target).slice(1) });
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

function dateStyleOf(id: number, code?: string): DateStyle {
  if (code === undefined) {
    if ((id >= 18 && id <= 21) || (id >= 32 && id <= 35) || (id >= 45 && id <= 47)) return 'time';
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'date' : undefined;
  }
  const letters = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|General|Standard/gi, '');
  if (/[dy]|mmm/i.test(letters)) return 'date';
  return /[mhs]/i.test(letters) ? 'time' : undefined;
}

async function readDateStyles(archive: Archive, part: string): Promise<DateStyle[]> {
  const codes = new Map<number, string>();
  const dateStyles: DateStyle[] = [];
  let inCellStyles = false;
  await archive.parse(part, {
    open(tag, attributes, decode) {
      if (tag === 'cellXfs') inCellStyles = true;
      const id = Number(attributes().numFmtId ?? 0);
      if (tag === 'numFmt') codes.set(id, decode(attributes().formatCode ?? ''));
      if (tag === 'xf' && inCellStyles) dateStyles.push(dateStyleOf(id, codes.get(id)));
    },
    close(tag) {
      if (tag === 'cellXfs') inCellStyles = false;
    },
  });
  return dateStyles;
}

/** Nothing, if the archive holds no workbook. */
export async function readWorkbook(archive: Archive): Promise<Workbook | undefined> {
  const named = (await readRelations(archive, '')).find(({ type }) => type === 'officeDocument')?.part;
  const main = [named, USUAL_PART, 'workbook.xml'].find((part) => part?.endsWith('.xml') && archive.has(part));
  if (!main) return undefined;
  const relations = await readRelations(archive, main);
  let from1904 = false;
  const worksheets = new Map(relations.filter(({ type }) => type === 'worksheet').map(({ id, part }) => [id, part]));
  const sheets: Sheet[] = [];
  await archive.parse(main, {
    open(tag, attributes, decode) {
      if (tag === 'workbookPr') from1904 = ['1', 'true'].includes(attributes().date1904 ?? '');
      if (tag !== 'sheet') return;
      const { name = '', state = 'visible', ...others } = attributes();
      const part = worksheets.get(Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1]);
      if (part) sheets.push({ name: decode(name), part, hidden: state !== 'visible' });
    },
  });
  if (sheets.length === 0) return undefined;
  const [strings, styles] = ['sharedStrings', 'styles'].map(
    (wanted) => relations.find(({ type, part }) => type === wanted && archive.has(part))?.part,
  );
  return {
    sheets,
    from1904,
    strings: strings ? await readStrings(archive, strings) : [],
    dateStyles: styles ? await readDateStyles(archive, styles) : [],
  };
}
