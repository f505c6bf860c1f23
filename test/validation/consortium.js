// A plan without central rows on real multi-site data, beside R's fit of all rows and metafor's meta-analysis of the
// sites' own fits. Prints the table of docs/validation.md.
import { fit } from 'tributary-stats';
import { exportFromR } from '../support/r-data.js';

/** How far `fixed` may be from the pooled fit, in its standard errors. */
const FARTHEST = 0.02;

const SURVEYS = [
  {
    name: 'contraception, by district',
    rows: `with(mlmRev::Contraception, data.frame(site = district, y = +(use == "Y"), age, urban = +(urban == "Y"), children = +(livch != "0")))`,
    model: 'logistic',
    outcome: 'y',
    terms: ['age', 'urban', 'children'],
    inR: (terms) => `glm(y ~ ${terms}, binomial, rows, epsilon = 1e-12, maxit = 100)`,
  },
  {
    name: 'lung cancer, by hospital',
    rows: `with(survival::lung, data.frame(site = inst, time, dead = status - 1, female = sex - 1, ecog = ph.ecog))`,
    model: 'cox',
    outcome: 'Surv(time, dead)',
    terms: ['female', 'ecog'],
    inR: (terms) => `coxph(Surv(time, dead) ~ ${terms.replace('factor(', 'strata(')}, rows, ties = "breslow")`,
  },
  {
    name: 'exam scores, by school',
    rows: `with(mlmRev::Exam, data.frame(site = school, y = normexam, reading = standLRT, boy = +(sex == "M")))`,
    model: 'linear',
    outcome: 'y',
    terms: ['reading', 'boy'],
    inR: (terms) => `lm(y ~ ${terms}, rows)`,
  },
];

/** A site enters the meta-analysis of a term if its own fit gives that term a finite estimate. */
function peersOf({ rows, terms, inR }) {
  return exportFromR(`{
    library(survival); all <- na.omit(${rows}); terms <- c("${terms.join('", "')}")
    rows <- all; pooled <- suppressWarnings(${inR(`${terms.join(' + ')} + factor(site)`)})
    own <- lapply(split(all, all$site, drop = TRUE), function(rows) tryCatch(suppressWarnings(${inR(terms.join(' + '))}), error = function(e) NULL))
    do.call(rbind, lapply(terms, function(term) {
      figures <- do.call(rbind, lapply(Filter(Negate(is.null), own), function(m) c(coef(m)[term], suppressWarnings(vcov(m))[term, term])))
      figures <- figures[is.finite(rowSums(figures)) & figures[, 2] > 0 & figures[, 2] < 100, ]
      common <- metafor::rma(figures[, 1], figures[, 2], method = "FE"); random <- metafor::rma(figures[, 1], figures[, 2])
      data.frame(pooled = coef(pooled)[[term]], pooledSe = sqrt(vcov(pooled)[term, term]), sites = nrow(figures), common = c(common$b),
        commonSe = common$se, random = c(random$b), randomSe = random$se, newSe = sqrt(random$se^2 + random$tau2))
    }))
  }`);
}

function studiesOf({ site, ...columns }) {
  return [...new Set(site)].map((name) => ({
    name: `site-${name}`,
    data: Object.fromEntries(
      Object.entries(columns).map(([key, values]) => [key, values.filter((_, row) => site[row] === name)]),
    ),
  }));
}

const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const shown = (estimate, ...errors) => `${estimate.toFixed(3)} (${errors.map((se) => se.toFixed(3)).join('; ')})`;
print(
  'data',
  'term',
  'pooled fit',
  '`fixed`',
  '`metafor`, common',
  '`random`',
  '`metafor`, random',
  'sites: ours, `metafor`',
);
print(...Array(8).fill('---'));
for (const survey of SURVEYS) {
  const { name, rows, model, outcome, terms } = survey;
  const studies = studiesOf(exportFromR(`na.omit(${rows})`));
  const plan = { model, formula: `${outcome} ~ ${terms.join(' + ')}`, studies };
  const [fixed, random] = [await fit({ ...plan, weighting: 'fixed' }), await fit(plan)];
  const peers = peersOf(survey);
  terms.forEach((term, j) => {
    const [own, average] = [fixed.coefficients[j], random.coefficients[j]];
    print(
      j === 0 ? `${name} (${model})` : '',
      term,
      shown(peers.pooled[j], peers.pooledSe[j]),
      shown(own.estimate, own.se),
      shown(peers.common[j], peers.commonSe[j]),
      shown(average.estimate, average.se, average.newSite.se),
      shown(peers.random[j], peers.randomSe[j], peers.newSe[j]),
      `${fixed.studies.length}, ${peers.sites[j]}`,
    );
    if (
      Math.max(Math.abs(own.estimate - peers.pooled[j]), Math.abs(own.se - peers.pooledSe[j])) >
      FARTHEST * peers.pooledSe[j]
    ) {
      console.error(`${name}: ${term} is over ${FARTHEST} standard errors from the pooled fit.`);
      process.exitCode = 1;
    }
  });
}
