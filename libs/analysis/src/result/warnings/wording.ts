/** A warning about a study, before it is given the study's name. */
export type Finding = [code: string, message: string];

export function pValue(p: number): string {
  return p < 0.001 ? 'p < 0.001' : `p = ${Number(p.toPrecision(2))}`;
}

/** The first few items, and a count of the rest. */
export function listed(items: string[]): string {
  const shown = items.slice(0, 6).join(', ');
  return items.length > 6 ? `${shown} and ${items.length - 6} more` : shown;
}

/** To two digits, as in 2,200. */
export function about(value: number): string {
  return String(Number(value.toPrecision(2))).replace(/(?<!\.\d*)\B(?=(\d{3})+$)/g, ',');
}

export interface Dropped {
  n?: number;
  rowsDropped?: number;
  consortium?: unknown;
}

/** Where studies disagree with the internal rows and many of those were dropped, the fault may well be internal. */
export function droppedRowsAdvice({ n = 0, rowsDropped = 0, consortium }: Dropped): string {
  if (consortium || rowsDropped <= (n + rowsDropped) / 20) return '';
  return ` ${rowsDropped} incomplete internal rows were dropped, which can itself bias the internal estimates and cause this. Try \`imputation\` first.`;
}
