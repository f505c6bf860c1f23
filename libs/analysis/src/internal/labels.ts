import type { Design } from '#formula';
import type { DeclaredVariable, Plan } from '#protocol';

/** Each coefficient in the plan's own words, as in "Histology: unfavourable vs favourable"; null where it gives none. */
export function labelsOf({ variables }: Plan, { factors }: Design): (string | null)[] | undefined {
  const declared = (name: string): DeclaredVariable => (Object.hasOwn(variables, name) ? variables[name] : {});
  if (!Object.values(variables).some(({ label, labels }) => label ?? labels)) return undefined;
  return factors.map((own) => {
    if (!own.some(({ part }) => part.variables.some((name) => declared(name).label ?? declared(name).labels)))
      return null;
    const words = own.map(({ part, level, reference, column }) => {
      const [name] = part.variables;
      const { label = name, labels = {} } = declared(name);
      const isPlain =
        part.variables.length === 1 &&
        (part.node.kind === 'name' ||
          (/^(?:relevel\()?(?:(?:as\.)?factor\()?[^()]*\)/.test(part.text) &&
            /^(?:relevel|factor|as\.factor)\(/.test(part.text)));
      const spelt = (code: string): string => (isPlain && Object.hasOwn(labels, code) ? labels[code] : code);
      const subject = isPlain
        ? label
        : part.text.replace(
            /"(?:[^"\\]|\\.)*"|`[^`]+`|[\p{L}.][\p{L}\p{N}._]*(?![\p{L}\p{N}._(])/gu,
            (word) => declared(word.replaceAll('`', '')).label ?? word,
          );
      if (level !== undefined)
        return `${subject}: ${spelt(level)}${reference === undefined ? '' : ` vs ${spelt(reference)}`}`;
      if (isPlain && Object.hasOwn(labels, '0') && Object.hasOwn(labels, '1'))
        return `${subject}: ${labels[1]} vs ${labels[0]}`;
      return column === undefined ? subject : `${subject}, part ${column}`;
    });
    return words.join(' × ');
  });
}
