// Do the intervals hold on real places? Part of one site is the internal study, other sites report a smaller model,
// and the rest of that site says what the answer should have been. Prints the table of docs/validation.md.
import { parseArgs } from 'node:util';
import { fit, InputError } from 'tributary-stats';
import { randomSource } from '../support/random.js';
import { exportFromR } from '../support/r-data.js';

const SPLITS = Number(parseArgs({ options: { splits: { type: 'string', default: '400' } } }).values.splits);
const LEAST = { inEachRow: 0.88, onAverage: 0.93 };

/** A site can be the internal one if it has three times `n` rows, and an external one if it has `n`. */
const SURVEYS = [
  {
    name: 'deaths in a cohort, by year of entry',
    rows: `with(survival::flchain, data.frame(site = sample.yr, futime, death, age, male = +(sex == "M"), flc = log(kappa + lambda)))`,
    plan: { model: 'cox' },
    outcome: 'Surv(futime, death)',
    shared: ['age', 'male'],
    own: ['flc'],
    n: 300,
  },
  {
    name: "Californian schools' scores, by county",
    rows: `{ data(api, package = "survey"); with(apipop, data.frame(site = cnum, api00, meals, ell, primary = +(stype == "E"), full)) }`,
    plan: { model: 'linear', variance: 'robust' },
    outcome: 'api00',
    shared: ['meals', 'ell', 'primary'],
    own: ['full'],
    n: 110,
  },
  {
    name: 'views on poverty, by country',
    rows: `with(carData::WVS, data.frame(site = country, more = +(poverty == "Too Little"), age, male = +(gender == "male"), religious = +(religion == "yes")))`,
    plan: { model: 'logistic' },
    outcome: 'more',
    shared: ['age', 'male'],
    own: ['religious'],
    n: 300,
  },
  {
    name: 'police searches, by precinct',
    rows: `with(carData::MplsStops, data.frame(site = policePrecinct, searched = +(personSearch == "YES"), traffic = +(problem == "traffic"), male = +(gender == "Male"), black = +(race == "Black")))`,
    plan: { model: 'logistic' },
    outcome: 'searched',
    shared: ['traffic', 'male'],
    own: ['black'],
    n: 800,
  },
  {
    name: 'a referendum poll, by region',
    rows: `with(carData::Chile, data.frame(site = region, statusquo, age, male = +(sex == "M"), college = +(education == "PS"), income = log(income)))`,
    plan: { model: 'linear', variance: 'robust' },
    outcome: 'statusquo',
    shared: ['age', 'male', 'college'],
    own: ['income'],
    n: 180,
  },
  {
    name: "pupils' chemistry, by district",
    rows: `with(mlmRev::Chem97, data.frame(site = lea, score, gcsescore, girl = +(gender == "F"), age))`,
    plan: { model: 'linear', variance: 'robust' },
    outcome: 'score',
    shared: ['gcsescore', 'girl'],
    own: ['age'],
    n: 200,
  },
];

const average = (values) => values.reduce((total, value) => total + value, 0) / values.length;

function sitesOf({ site, ...columns }) {
  const rows = new Map();
  site.forEach((name, row) => (rows.get(name) ?? rows.set(name, []).get(name)).push(row));
  const take = (chosen) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, chosen.map((row) => values[row])]));
  return { rows: [...rows.values()], take };
}

/** For each number of external sites, one comparison for each shared term of each split. */
async function compare({ name, rows: expression, plan, outcome, shared, own, n }) {
  const { rows, take } = sitesOf(exportFromR(`na.omit(${expression})`));
  const { shuffled } = randomSource(name);
  const formula = (terms) => `${outcome} ~ ${terms.join(' + ')}`;
  const full = { ...plan, formula: formula([...shared, ...own]) };
  const sites = rows.filter(({ length }) => length >= n).map((members) => ({ members, data: take(members) }));
  const homes = sites.filter(({ members }) => members.length >= 3 * n);
  const counts = new Map([1, Math.min(10, sites.length - 1)].map((count) => [count, []]));

  for (let split = 0; split < SPLITS; split++) {
    const home = homes[split % homes.length];
    const [members, others] = [shuffled(home.members), shuffled(sites.filter((site) => site !== home))];
    const heldOut = await fit({ ...full, variance: 'robust', data: take(members.slice(n)) });
    for (const [count, comparisons] of counts) {
      const studies = others
        .slice(0, count)
        .map(({ data }, m) => ({ name: `${m}`, data, models: [{ formula: formula(shared) }] }));
      const result = await fit({ ...full, weighting: 'random', data: take(members.slice(0, n)), studies }).catch(
        (error) => {
          if (!(error instanceof InputError)) throw error;
        },
      );
      result?.coefficients.forEach((random, j) => {
        if (!shared.includes(random.term)) return;
        const flagged = result.warnings.some(
          ({ code, message }) => code === 'term-varies-more' && message.includes(`"${random.term}"`),
        );
        comparisons.push({ random, fixed: result.heterogeneity.fixed[j], held: heldOut.coefficients[j], flagged });
      });
    }
  }
  return [...counts].map(([count, comparisons]) => {
    const agreement = (weighting, among = comparisons) =>
      average(
        among.map(({ [weighting]: { estimate, se }, held }) =>
          Number(Math.abs(estimate - held.estimate) < 1.96 * Math.hypot(se, held.se)),
        ),
      );
    const terms = shared.map((term) => comparisons.filter(({ random }) => random.term === term));
    const worst = terms.toSorted((a, b) => agreement('random', a) - agreement('random', b))[0];
    return {
      label: `${name} (${plan.model})`,
      count,
      fixed: agreement('fixed'),
      random: agreement('random'),
      worst: agreement('random', worst),
      flagged: average(worst.map(({ flagged }) => Number(flagged))),
      width: average(comparisons.map(({ random }) => random.se / random.internal.se)),
    };
  });
}

const COLUMNS = {
  fixed: 'agreement, `fixed`',
  random: 'agreement, `random`',
  worst: 'its worst term',
  flagged: 'which is named in a warning',
  width: 'width over the internal interval',
};
const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
print('data', 'external sites', ...Object.values(COLUMNS));
print(...Array(7).fill('---'));
const table = [];
for (const survey of SURVEYS) {
  for (const row of await compare(survey)) {
    table.push(row);
    print(row.label, row.count, ...Object.keys(COLUMNS).map((key) => row[key].toFixed(2)));
  }
}
const overall = (key) => average(table.map((row) => row[key]));
print('**mean**', '', ...Object.keys(COLUMNS).map((key) => overall(key).toFixed(3)));
if (overall('random') < LEAST.onAverage || table.some(({ random }) => random < LEAST.inEachRow)) {
  console.error(`Agreement under random must be ${LEAST.onAverage} on average, and ${LEAST.inEachRow} in each row.`);
  process.exitCode = 1;
}
