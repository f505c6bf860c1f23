// What a result must hold, by the version of its aggregates. A bundle that lacks one of these has had it removed; what
// came later, it lacks honestly. A release that adds a field or a warning raises that version, and lists the last here.
import type { Path } from './differences.js';

export interface Owed {
  field(path: Path): boolean;
  warning(code: string): boolean;
  /** Whether a result of that time may have a warning that recomputation no longer gives. */
  withdrawn(code: string): boolean;
}

/** What came with a version: each object's fields, and the warnings' codes, separated by spaces. */
interface Additions {
  fields: Record<string, string>;
  warnings: string;
}

const ESTIMATE = 'estimate se';
const TEST = 'statistic df p';
const LIMITS = 'estimate lower upper';
const SAMPLING = 'weights cluster strata clusters df';

const VERSION_1: Additions = {
  fields: {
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
  },
  warnings: `distant-baseline duplicate-study earlier-summary event-coding few-events few-rows few-weighted-rows
    incompatible-studies lopsided-interval missing-study nested-models non-proportional-hazards
    redundant-figure robust-se-differs study-down-weighted survival-time-left-out unexpected-standard-error
    variable-outside-model`,
};

const VERSION_2: Additions = {
  fields: {
    '': 'sampling termTests predictions splines patients labels heterogeneity',
    sampling: SAMPLING,
    coefficients: 'label',
    termTests: `term ${TEST} internal`,
    'termTests.internal': TEST,
    predictions: `name time ${LIMITS} internal curve`,
    'predictions.internal': LIMITS,
    'predictions.curve': `time ${LIMITS} internal`,
    'predictions.curve.internal': LIMITS,
    splines: 'term variable reference points',
    'splines.points': `value ${LIMITS} internal`,
    'splines.points.internal': LIMITS,
    patients: 'study n events variables',
    'patients.variables': 'name mean sd levels',
    'patients.variables.levels': 'label share',
    labels: 'name label labels',
    heterogeneity: 'equivalentSize lower upper coefficients covariance fixed trace tippingPoints',
    'heterogeneity.coefficients': `term ${ESTIMATE} lower upper p`,
    'heterogeneity.fixed': `term ${ESTIMATE} lower upper p`,
    'heterogeneity.trace': 'size coefficients',
    'heterogeneity.trace.coefficients': ESTIMATE,
    'heterogeneity.tippingPoints': 'term size',
    studies: 'sampling overlap heldBack leftOut',
    'studies.sampling': SAMPLING,
    'studies.heldBack': 'atMost dataAsOf',
    'studies.leftOut': 'kind label formula reason',
  },
  warnings: `absent-level censoring-flag date-as-term extrapolation few-clusters few-residual-df figure-withheld
    misspelt-label rests-on-one-population rows-held-back rule-overridden stray-values term-varies-more
    unused-variable`,
};

/** Warnings that results before version 3 were given more widely. */
const NARROWED = ['rests-on-one-population'];

function owing(...versions: Additions[]): Owed {
  const fields = new Set(
    versions.flatMap((version) =>
      Object.entries(version.fields).flatMap(([parent, names]) =>
        names.split(' ').map((name) => (parent ? `${parent}.${name}` : name)),
      ),
    ),
  );
  const warnings = new Set(versions.flatMap((version) => version.warnings.split(/\s+/)));
  return {
    field: (path) => fields.has(path.filter((key) => typeof key === 'string').join('.')),
    warning: (code) => warnings.has(code),
    withdrawn: (code) => NARROWED.includes(code),
  };
}

const OWED: Record<1 | 2 | 3, Owed> = {
  1: owing(VERSION_1),
  2: owing(VERSION_1, VERSION_2),
  3: { field: () => true, warning: () => true, withdrawn: () => false },
};

/** A result with no aggregates is one of version 3. */
export const owedBy = (aggregates?: { version: keyof typeof OWED }): Owed => OWED[aggregates?.version ?? 3];
