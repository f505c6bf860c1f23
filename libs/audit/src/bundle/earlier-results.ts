// What a result must hold, by the version of its aggregates. A bundle that lacks one of these has had it removed; what
// came later, it lacks honestly. A release that adds a field or a warning raises that version, and lists the last here.
import { AGGREGATES_VERSION } from '#analysis';
import type { Path } from './differences.js';

export interface Owed {
  field(path: Path): boolean;
  warning(code: string): boolean;
}

const ESTIMATE = 'estimate se';
const TEST = 'statistic df p';

const FIELDS = new Map(
  Object.entries({
    '': 'format version name model formula ties variance weighting n rowsDropped events coefficients covariance compatibility studies missing diagnostics',
    coefficients: `term ${ESTIMATE} lower upper p internal relativeEfficiency`,
    'coefficients.internal': `${ESTIMATE} lower upper p`,
    compatibility: TEST,
    studies: `name n source rowsDropped ${TEST} weight figures baseline caseMix leaveOneOut`,
    'studies.figures': 'kind label formula reported predicted z updated used',
    'studies.figures.reported': ESTIMATE,
    'studies.figures.updated': ESTIMATE,
    'studies.baseline': `${ESTIMATE} lower upper`,
    'studies.caseMix': 'effectiveSampleSize tilts',
    'studies.caseMix.tilts': `mean ${ESTIMATE}`,
    'studies.leaveOneOut': ESTIMATE,
    diagnostics: 'robustToModelSe proportionalHazards',
    'diagnostics.proportionalHazards': `${TEST} terms`,
    'diagnostics.proportionalHazards.terms': `term ${TEST}`,
  }).map(([parent, fields]) => [parent, fields.split(' ')]),
);

function isFirstReleaseField(path: Path): boolean {
  const keys = path.filter((key) => typeof key === 'string');
  return FIELDS.get(keys.slice(0, -1).join('.'))?.includes(keys[keys.length - 1]) ?? false;
}

const FIRST_RELEASE_WARNINGS = [
  'distant-baseline',
  'duplicate-study',
  'earlier-summary',
  'event-coding',
  'few-events',
  'few-rows',
  'few-weighted-rows',
  'incompatible-studies',
  'lopsided-interval',
  'missing-study',
  'nested-models',
  'non-proportional-hazards',
  'redundant-figure',
  'robust-se-differs',
  'study-down-weighted',
  'survival-time-left-out',
  'unexpected-standard-error',
  'variable-outside-model',
];

const OWED: Record<1 | typeof AGGREGATES_VERSION, Owed> = {
  1: { field: isFirstReleaseField, warning: (code) => FIRST_RELEASE_WARNINGS.includes(code) },
  [AGGREGATES_VERSION]: { field: () => true, warning: () => true },
};

export const owedBy = ({ version }: { version: keyof typeof OWED }): Owed => OWED[version];
