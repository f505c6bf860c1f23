// Writes examples/data: generated patients, of whom only the internal study has measured the marker.
import { writeFileSync } from 'node:fs';
import { randomSource } from '../test/support/random.js';

function patient({ normal, uniform, bernoulli, poisson, exponential }) {
  const age = Math.round(62 + 10 * normal());
  const male = bernoulli(0.5);
  const stage = Math.floor(3 * uniform());
  const marker = Number(Math.exp(0.2 * stage + 0.6 * normal()).toFixed(2));
  const risk = 0.025 * (age - 62) + 0.35 * male + [0, 0.45, 0.9][stage] + 0.5 * Math.log(marker);
  const [death, lastSeen] = [(12 * exponential()) / Math.exp(risk), 1 + 9 * uniform()];
  const years = Math.max(Number(Math.min(death, lastSeen).toFixed(2)), 0.01);
  return {
    age,
    sex: male ? 'M' : 'F',
    stage: ['I', 'II', 'III'][stage],
    marker,
    pressure: Math.round(125 + 12 * risk + 12 * normal()),
    relapse: bernoulli(1 / (1 + Math.exp(1.4 - risk))),
    admissions: poisson(0.25 * years * Math.exp(0.6 * risk)),
    years,
    died: Number(death < lastSeen),
  };
}

function write(name, rows, columns = Object.keys(rows[0])) {
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  writeFileSync(new URL(`../examples/data/${name}.csv`, import.meta.url), `${lines.join('\n')}\n`);
}

/** A third of those who died and an eighth of the rest have the marker measured. */
function caseCohort(cohort) {
  return [8, 3].flatMap((every, died) => {
    const group = cohort.filter((row) => row.died === died);
    const drawn = group.filter((_, k) => k % every === 0);
    return drawn.map((row) => ({ ...row, weight: Number((group.length / drawn.length).toFixed(4)) }));
  });
}

for (const [name, size] of Object.entries({ internal: 400, north: 1200, south: 900 })) {
  const random = randomSource(name);
  const rows = Array.from({ length: size }, () => patient(random));
  write(
    name,
    rows,
    Object.keys(rows[0]).filter((column) => name === 'internal' || column !== 'marker'),
  );
  if (name === 'north') write('north-sample', caseCohort(rows));
}
