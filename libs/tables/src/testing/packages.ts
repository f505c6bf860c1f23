// Files of SAS, Stata and SPSS, built byte by byte from their published layouts, with the habits of several writers.

const field = (text, width, fill = 0) => {
  const bytes = Buffer.alloc(width, fill);
  Buffer.from(text).copy(bytes);
  return bytes;
};
const join = (...parts) => Buffer.concat(parts.flat(9).map((part) => Buffer.from(part)));

function numbersIn(bigEndian) {
  const ordered = (bytes) => (bigEndian ? bytes : bytes.reverse());
  return {
    int: (value, width = 4) =>
      ordered(
        Buffer.from(
          BigInt.asUintN(8 * width, BigInt(value))
            .toString(16)
            .padStart(2 * width, '0'),
          'hex',
        ),
      ),
    double: (value) => ordered(Buffer.from(Float64Array.of(value).buffer).reverse()),
  };
}

const rowsOf = (columns, cell) => columns[0].values.map((_, row) => columns.map((column, k) => cell(column, row, k)));

/** Sign, a power of 16 in excess 64, and 56 bits of fraction. */
function ibm(value) {
  if (value === null) return field('.', 8);
  if (value === 0) return field('', 8);
  const power = Math.floor(Math.log2(Math.abs(value)) / 4) + 1;
  const { int } = numbersIn(true);
  return join(
    [int((value < 0 ? 128 : 0) + 64 + power, 1)],
    int(Math.round(Math.abs(value) * 2 ** (56 - 4 * power)), 7),
  );
}

/** Columns are `{ name, values, text?: width, width?, format? }`. SAS's own offsets put the numbers first. */
export function sasTransport(columns, { version = 8, size = 140, numbersFirst = true } = {}) {
  const { int } = numbersIn(true);
  const blank = (text, width = 80) => field(text, width, 32);
  const records = (bytes) => blank(bytes, 80 * Math.ceil(bytes.length / 80));
  const header = (names, rest = '0'.repeat(30)) =>
    blank(`HEADER RECORD*******${names[version === 8 ? 1 : 0].padEnd(8)}HEADER RECORD!!!!!!!${rest}`);
  const widthOf = (column) => column.text ?? column.width ?? 8;
  const inMemory = numbersFirst ? columns.toSorted((a, b) => Number(!!a.text) - Number(!!b.text)) : columns;
  const offsetOf = (column) => inMemory.slice(0, inMemory.indexOf(column)).reduce((sum, one) => sum + widthOf(one), 0);
  const described = columns.map((column, k) =>
    field(
      join(
        [
          int(column.text ? 2 : 1, 2),
          int(0, 2),
          int(widthOf(column), 2),
          int(k + 1, 2),
          blank(column.name, 8),
          blank('', 40),
        ],
        [blank(column.format ?? '', 8), field('', 8), blank('', 8), int(0), int(offsetOf(column))],
        version === 8 ? blank(column.name, 32) : '',
      ),
      size,
    ),
  );
  const count = columns[0].values.length;
  return join(
    [header(['LIBRARY', 'LIBV8']), blank('SAS     SAS     SASLIB  9.4'), blank('')],
    [header(['MEMBER', 'MEMBV8'], `${'0'.repeat(17)}16${'0'.repeat(8)}${size}`), header(['DSCRPTR', 'DSCPTV8'])],
    [blank('SAS     D'), blank('')],
    header(['NAMESTR', 'NAMSTV8'], String(columns.length).padStart(10, '0') + '0'.repeat(20)),
    records(join(described)),
    header(['OBS', 'OBSV8'], version === 8 ? String(count).padStart(15) : undefined),
    records(
      join(
        rowsOf(columns, (one, row) =>
          one.text ? blank(one.values[row], one.text) : ibm(one.values[row]).subarray(0, widthOf(one)),
        ),
      ),
    ),
  );
}

/** Columns are `{ name, values, text?: width, long?: true, format? }`. The map of sections is left empty. */
export function stataFile(columns, { release = 118, bigEndian = false, loseLongTexts = false } = {}) {
  const { int, double } = numbersIn(bigEndian);
  const tag = (name, ...parts) => join(`<${name}>`, parts, `</${name}>`);
  const isOld = release === 117;
  const countBytes = release === 119 ? 4 : 2;
  const split = { 117: 4, 118: 2, 119: 3 }[release];
  const each = (text, old, width) => columns.map((column) => field(text(column) ?? '', isOld ? old : width));
  const longTexts = [];
  const data = rowsOf(columns, ({ values, text, long }, row, k) => {
    if (!long) return text ? field(values[row], text) : double(values[row] ?? 2 ** 1023);
    if (values[row] === '') return field('', 8);
    // A text that comes again refers to the row that first held it.
    const first = values.indexOf(values[row]);
    const bytes = join(values[row], '\0');
    if (first === row)
      longTexts.push(join('GSO', int(k + 1), int(row + 1, isOld ? 4 : 8), int(130, 1), int(bytes.length), bytes));
    return join(int(k + 1, split), int(first + 1, 8 - split));
  });
  return tag(
    'stata_dta',
    tag(
      'header',
      [tag('release', String(release)), tag('byteorder', bigEndian ? 'MSF' : 'LSF')],
      [tag('K', int(columns.length, countBytes)), tag('N', int(data.length, isOld ? 4 : 8))],
      [tag('label', int(0, isOld ? 1 : 2)), tag('timestamp', int(0, 1))],
    ),
    tag('map', field('', 112)),
    tag(
      'variable_types',
      columns.map(({ text, long }) => int(long ? 32768 : (text ?? 65526), 2)),
    ),
    tag(
      'varnames',
      each(({ name }) => name, 33, 129),
    ),
    tag('sortlist', field('', countBytes * (columns.length + 1))),
    tag(
      'formats',
      each(({ format }) => format, 49, 57),
    ),
    tag(
      'value_label_names',
      each(() => '', 33, 129),
    ),
    tag(
      'variable_labels',
      each(() => '', 81, 321),
    ),
    tag('characteristics', tag('ch', int(12), 'a <data> tag')),
    [tag('data', data), tag('strls', loseLongTexts ? [] : longTexts), tag('value_labels')],
  );
}

/** Columns are `{ name, values, text?: width, format? }`. */
export function spssFile(
  columns,
  { bigEndian = false, statedRows = columns[0].values.length, encoding = 'UTF-8' } = {},
) {
  const { int, double } = numbersIn(bigEndian);
  const ints = (...values) => values.map((value) => int(value));
  const slotsOf = ({ text = 8 }) => Math.ceil(text / 8);
  return join(
    [field('$FL2@(#) SPSS DATA FILE', 64, 32), ints(2, -1, 0, 0, statedRows), double(100), field('', 84, 32)],
    columns.map((column) => [
      [ints(2, column.text ?? 0, 0, 0, (column.format ?? 5) << 16, 0), field(column.name, 8, 32)],
      Array.from({ length: slotsOf(column) - 1 }, () => [ints(2, -1, 0, 0, 0, 0), field('', 8, 32)]),
    ]),
    [ints(7, 20, 1, encoding.length), encoding, ints(999, 0)],
    rowsOf(columns, (column, row) =>
      column.text
        ? field(field(column.values[row], column.text, 32), 8 * slotsOf(column), 32)
        : double(column.values[row] ?? -Number.MAX_VALUE),
    ),
  );
}
