// Central histology on a sample of the Wilms cohort, beside what R's `survey` does with all rows in one place.
// Prints the tables of docs/validation.md.
import { execFileSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { fit } from 'tributary-stats';
import { exportFromR } from '../support/r-data.js';
import { randomSource } from '../support/random.js';

const { values } = parseArgs({ options: { resamples: { type: 'string', default: '2000' } } });
const DRAWN = [300, 200];
const [FULL, REDUCED] = ['factor(histol)', 'factor(instit)'].map((first) => `rel ~ ${first} + factor(stage) + age`);
const WILMS = exportFromR('survival::nwtco[c("rel", "histol", "instit", "stage", "age")]');
const { shuffled, uniform } = randomSource('two-phase');
const everyRow = [...WILMS.rel.keys()];
const take = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, all]) => [name, rows.map((row) => all[row])]));

async function analyse(cohort) {
  const groups = DRAWN.map((_, rel) => everyRow.filter((row) => cohort.rel[row] === rel));
  const drawn = groups.flatMap((group, rel) => shuffled(group).slice(0, DRAWN[rel]));
  const data = take(cohort, drawn);
  data.weight = data.rel.map((rel) => groups[rel].length / DRAWN[rel]);
  const studies = [{ name: 'cohort', data: cohort, overlap: 'all', models: [{ formula: REDUCED }] }];
  const { coefficients } = await fit({
    model: 'logistic',
    formula: FULL,
    data,
    sampling: { weights: 'weight', strata: 'rel' },
    studies,
  });
  return { drawn, coefficients: coefficients.slice(1) };
}

/** Calibrated on the reduced model's influence functions, as Breslow and others (2009) advise. */
function calibrated(samples) {
  const code = `suppressMessages(library(survey)); d <- survival::nwtco
    reduced <- glm(${REDUCED}, binomial, d); d$influence <- model.matrix(reduced) * residuals(reduced, "response")
    d <- cbind(d, u = d$influence); on <- reformulate(make.names(paste0("u", 1:6))); names(d)[ncol(d) - 5:0] <- all.vars(on)
    samples <- jsonlite::fromJSON(file("stdin"))
    cat(jsonlite::toJSON(digits = NA, lapply(seq_len(nrow(samples)), function(k) {
      d$drawn <- seq_len(nrow(d)) %in% (samples[k, ] + 1)
      design <- twophase(list(~seqno, ~seqno), strata = list(NULL, ~rel), subset = ~drawn, data = d)
      m <- svyglm(${FULL}, calibrate(design, on, phase = 2), family = quasibinomial)
      list(estimate = coef(m)[-1], se = SE(m)[-1])
    })))`;
  return JSON.parse(execFileSync('Rscript', ['-e', code], { input: JSON.stringify(samples), encoding: 'utf8' }));
}

const average = (list) => list.reduce((total, value) => total + value, 0) / list.length;
const deviation = (list) => Math.sqrt(average(list.map((value) => value ** 2)) - average(list) ** 2);
const print = (...cells) =>
  console.log(`| ${cells.map((cell) => (typeof cell === 'number' ? cell.toPrecision(3) : cell)).join(' | ')} |`);

const truth = (await fit({ model: 'logistic', formula: FULL, data: WILMS })).coefficients.slice(1);
const [resamples, samples] = [[], []];
for (let k = 0; k < Number(values.resamples); k++) {
  resamples.push(
    (
      await analyse(
        take(
          WILMS,
          everyRow.map(() => Math.floor(everyRow.length * uniform())),
        ),
      )
    ).coefficients,
  );
}
for (let k = 0; k < 20; k++) samples.push(await analyse(WILMS));
const peer = calibrated(samples.map(({ drawn }) => drawn));

print('term', 'coverage', 'SD over that of the weighted fit alone', 'standard error', "`survey`'s", 'ratio');
print(...Array(6).fill('---'));
truth.forEach(({ term, estimate }, j) => {
  const own = resamples.map((all) => all[j]);
  const coverage = average(own.map(({ lower, upper }) => Number(lower <= estimate && estimate <= upper)));
  const gain = deviation(own.map((one) => one.estimate)) / deviation(own.map((one) => one.internal.estimate));
  const [se, theirs] = [samples.map(({ coefficients }) => coefficients[j].se), peer.map((one) => one.se[j])].map(
    average,
  );
  print(`\`${term}\``, coverage.toFixed(2), gain.toFixed(2), se, theirs, (se / theirs).toFixed(2));
  if (coverage < 0.9 || se > 1.1 * theirs) process.exitCode = 1;
});
