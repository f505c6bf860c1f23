const QUOTE_IT = 'Put quotes around the whole value.';
const INDENT = 'Start keys that belong together in the same column, and write each as "key: value".';

/** In place of the parser's own words. */
const SYNTAX_FAULTS: Partial<Record<string, string>> = {
  TAB_AS_INDENT: 'this line is indented with a tab. Indent with spaces.',
  BAD_INDENT: `this line is indented unlike its neighbours, or a bracket above it is not closed. ${INDENT}`,
  BLOCK_AS_IMPLICIT_KEY:
    'two keys run together here. Check the indentation, and put quotes around a value that holds ": ".',
  MULTILINE_IMPLICIT_KEY: `a key here has no colon after it, or is indented unlike its neighbours. ${INDENT}`,
  BLOCK_IN_FLOW: 'inside [ ] or { }, entries are separated by commas, and a value that holds ": " needs quotes.',
  MISSING_CHAR: 'a closing quote or bracket, a comma, or a colon with a space after it is missing here.',
  BAD_DQ_ESCAPE: `a backslash means something else inside "double quotes". Put a path that has one in 'single quotes'.`,
  BAD_SCALAR_START: `a value cannot start with that sign. ${QUOTE_IT}`,
  UNEXPECTED_TOKEN: `something here is out of place. Check the brackets and the indentation, and put quotes around a value that starts with a sign such as > or a quote.`,
  MULTIPLE_DOCS: 'this --- starts a second document, and the file can hold only one.',
  RESOURCE_EXHAUSTION: 'this is nested too deeply to be read.',
};
const OTHER_FAULT = `this cannot be read as YAML, in which signs such as &, * and ! have meanings of their own. ${QUOTE_IT}`;

/** By the `code` of the YAML parser's error. It is to follow the number of a line. */
export const yamlFault = (code: string): string => SYNTAX_FAULTS[code] ?? OTHER_FAULT;
