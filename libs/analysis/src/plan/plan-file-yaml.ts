import { isAlias, isMap, isScalar, isSeq, parseDocument, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import { LIMITS } from '#common';
import { yamlFault, type PlanPath } from '#protocol';

export interface TextFault {
  offset: number;
  code: string;
  message: string;
}

export interface YamlContent {
  /** Left out if the text could not be understood. */
  value?: unknown;
  faults: TextFault[];
  /** Where a path, or the nearest thing around it, was written. */
  offsetOf(path: PlanPath): number;
}

const TEXT_KEYS = new Set<unknown>(['name', 'site', 'data', 'summary', 'subgroup', 'subset', 'where', 'encoding']);

/** YAML would turn `01` and `1.0` into 1, so a label or a name keeps its spelling. */
function scalarValue({ value, source }: Scalar, path: PlanPath): unknown {
  if (typeof value === 'string' || !source) return value;
  if (path[0] === 'variables' && ['label', 'labels'].includes(String(path[2])) && value !== null) return source;
  if (path[0] === 'variables' && path.length > 2) return value !== null && String(value) === source ? value : source;
  // A size of 2.000 is two thousand to its writer, and 2 to YAML.
  if (path.at(-1) === 'n' && path.length === 3 && /^\d+\.\d{3}$/.test(source)) return source;
  const isName =
    TEXT_KEYS.has(path.at(-1)) &&
    !['means', 'estimates', 'variables', 'values', 'reference', 'compare'].includes(String(path.at(-2)));
  if (value !== null && isName)
    return ['subgroup', 'subset', 'where'].includes(String(path.at(-1))) ? source.toUpperCase() : source;
  return path.at(-1) === 'sheet' && String(value) !== source ? source : value;
}

class TooLarge extends Error {}

/** Turns YAML's nodes into plain values, within limits, and notes where each was written. */
class Converter {
  readonly faults: TextFault[] = [];
  private readonly anchors = new Map<string, unknown>();
  private values = 0;
  private characters = 0;

  constructor(
    private readonly text: string,
    private readonly isJson: boolean,
  ) {}

  convert(node: unknown, path: PlanPath, depth = 0): unknown {
    if (depth > LIMITS.planDepth) throw new TooLarge(`is nested more than ${LIMITS.planDepth} deep`);
    if (++this.values > LIMITS.planValues) throw new TooLarge(`expands to more than ${LIMITS.planValues} values`);
    if (isAlias(node)) {
      if (!this.anchors.has(node.source)) this.refuse(node, `*${node.source} refers to no earlier &${node.source}.`);
      return this.convert(this.anchors.get(node.source), path, depth + 1);
    }
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    if (node.anchor) this.anchors.set(node.anchor, node);
    if (node.tag && node.tag !== 'tag:yaml.org,2002:str') {
      this.refuse(node, 'YAML reads a leading ! as a tag and drops it. Put quotes around the whole value.');
    }
    if (isMap(node)) return this.convertMap(node, path, depth);
    if (isSeq(node)) {
      if (node.flow && !this.isJson) this.checkCommas(node);
      return node.items.map((item, index) => this.convert(item, [...path, index], depth + 1));
    }
    this.characters += node.source?.length ?? 0;
    if (this.characters > 8 * LIMITS.planBytes)
      throw new TooLarge(`expands to more than ${LIMITS.planBytes / 2 ** 17} MiB`);
    return scalarValue(node, path);
  }

  private convertMap(node: YAMLMap, path: PlanPath, depth: number): object {
    const entries = new Map<string, unknown>();
    const merged: object[] = [];
    for (const { key, value } of node.items) {
      const name = keyName(key);
      const converted = this.convert(value, name === '<<' ? path : [...path, name], depth + 1);
      const sources = name === '<<' ? [converted].flat() : [];
      if (entries.has(name)) this.refuse(key, `the key "${name}" is given twice. Keep one.`, 'duplicate-key');
      else if (sources.length > 0 && sources.every((source) => source instanceof Object)) merged.push(...sources);
      else entries.set(name, converted);
    }
    const inherited = merged.reverse().flatMap((source) => Object.entries(source));
    return Object.fromEntries([...inherited, ...entries]);
  }

  /** In `[1,234]` or `[0,5, 1,5]` a comma may be part of a number, but YAML takes it to end one. */
  private checkCommas(node: YAMLSeq): void {
    if (!node.items.every((item) => isScalar(item) && typeof item.value === 'number')) return;
    const written = this.text.slice(node.range?.[0], node.range?.[1]);
    const [doubtful] =
      /(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)/.exec(written) ??
      (/\d,\s+-?\d/.test(written) ? /(?<![\d.])\d+,\d+(?![\d.])/.exec(written) : null) ??
      [];
    if (!doubtful) return;
    const remedy = 'Put a space after a comma that separates two, and write one number without a comma.';
    this.refuse(node, `${doubtful} in a list could be one number or two. ${remedy}`, 'ambiguous-number');
  }

  private refuse(node: unknown, message: string, code = 'invalid-plan'): void {
    const offset = startOf(node) ?? 0;
    // An alias brings the same node here again.
    if (this.faults.length < 100 && !this.faults.some((fault) => fault.offset === offset)) {
      this.faults.push({ offset, code, message });
    }
  }
}

const keyName = (key: unknown): string => (isScalar(key) ? (key.source ?? '') : '?');
const startOf = (node: unknown): number | undefined => (node as Scalar | null | undefined)?.range?.[0];

function offsetIn(node: unknown, [step, ...rest]: PlanPath): number | undefined {
  if (isSeq(node) && typeof step === 'number') return offsetIn(node.items[step], rest) ?? startOf(node.items[step]);
  const pair = isMap(node) ? node.items.find(({ key }) => keyName(key) === step) : undefined;
  return pair && (offsetIn(pair.value, rest) ?? startOf(pair.key));
}

function isJson(text: string): boolean {
  try {
    return JSON.parse(text) !== undefined;
  } catch {
    return false;
  }
}

/** Reads YAML, of which JSON is a part. */
export function readYaml(text: string): YamlContent {
  const { contents, errors } = parseDocument(text, { schema: 'core', uniqueKeys: false, prettyErrors: false });
  const offsetOf = (path: PlanPath): number => offsetIn(contents, path) ?? startOf(contents) ?? 0;
  if (errors.length > 0) {
    const fence = /^\s*(?:```|~~~)/m.exec(text);
    if (fence) {
      const message = 'the plan is inside a Markdown code fence. Remove the lines that open and close it.';
      return { offsetOf, faults: [{ offset: fence.index + fence[0].length, code: 'invalid-yaml', message }] };
    }
    // Later errors of syntax mostly follow from the first.
    const [{ code, pos }] = errors;
    return {
      offsetOf,
      faults: [{ offset: pos[0], code: 'invalid-yaml', message: yamlFault(code) }],
    };
  }
  const converter = new Converter(text, isJson(text));
  try {
    return { offsetOf, value: converter.convert(contents, []), faults: converter.faults };
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    const message = `the plan ${error.message}, which is the limit.`;
    return { offsetOf, faults: [{ offset: 0, code: 'plan-too-large', message }] };
  }
}
