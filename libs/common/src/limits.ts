/** Bounds on input, well above real use, so that a hostile or broken file is refused quickly. */
export const LIMITS = {
  /** Of one run. */
  rounds: 10,
  studies: 1000,
  terms: 500,
  levels: 500,
  figuresPerStudy: 500,
  predictions: 5000,
  formulaLength: 20_000,
  formulaDepth: 50,
  planBytes: 4 * 2 ** 20,
  planDepth: 32,
  planValues: 500_000,
  /** Of a data file, and of what a compressed one expands to. */
  fileBytes: 16 * 2 ** 30,
  /** Of a part that is held whole once unpacked: a workbook's texts, or a page of a Parquet file. */
  unpackedPartBytes: 512 * 2 ** 20,
  /** Of a file that is held whole: Stata, SPSS and SAS transport. */
  wholeFileBytes: 2 ** 30,
  /** How many times its size a compressed file may expand to, once it is past `freeExpansionBytes`. */
  expansion: 200,
  freeExpansionBytes: 32 * 2 ** 20,
  rowBytes: 4 * 2 ** 20,
  columns: 20_000,
  /** Rows times the columns in use. */
  cells: 500_000_000,
  labelLength: 1000,
  /** Different texts in one column, such as the names of strata. */
  distinctTexts: 200_000,
  /** The same, in a column that only tells people or clusters apart. */
  identifiers: 10_000_000,
} as const;
