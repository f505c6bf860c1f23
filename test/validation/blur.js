// Does blur bias a site's figures, spoil the update's intervals, or leave a patient to be subtracted? Prints the tables
// of docs/validation.md, or those named, and fails if a figure is out of bounds.
import { parseArgs } from 'node:util';
import {
  rarePairTrial,
  SCHEDULES,
  scheduleTrial,
  SETTINGS,
  subtractionTrial,
  SUBTRACTIONS,
  updateTrial,
} from './blur-trials.js';

const { values, positionals } = parseArgs({
  options: { replications: { type: 'string', default: '1500' } },
  allowPositionals: true,
});
const count = Number(values.replications);

const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);
function heading(...titles) {
  console.log();
  print(...titles);
  print(...titles.map(() => '---'));
}
function demand(holds) {
  if (!holds) process.exitCode = 1;
}
const range = (list) => `${Math.min(...list).toFixed(3)}–${Math.max(...list).toFixed(3)}`;

async function update() {
  heading('the site reports', 'mean shift', 'its SD', 'SE over the exact one', 'coverage, exact', 'blurred');
  for (const name of Object.keys(SETTINGS)) {
    const { shift, sd, widening, exact, blurred } = await updateTrial(name, count);
    print(name, shift.toFixed(3), sd.toFixed(2), widening.toFixed(3), range(exact), range(blurred));
    demand(shift < 0.05 && blurred.every((share) => share >= 0.93 && share <= 0.97));
  }
}

async function schedules() {
  heading('monthly', 'questions', 'that the rules allow', 'answered whole', 'mean shift');
  for (const name of Object.keys(SCHEDULES)) {
    const { asked, answered, whole, shift } = await scheduleTrial(name, Math.ceil(count / 75));
    print(name, asked, answered, whole, shift.toFixed(3));
    demand(whole === answered && shift < 0.05);
  }
}

async function subtraction() {
  heading('a guess from', "its error over the mean's", 'variance explained');
  const guesses = [
    ...Object.keys(SUBTRACTIONS).map((name) => [name, () => subtractionTrial(name, Math.ceil(count / 5))]),
    ['the covariance of two rare terms', () => rarePairTrial(count)],
  ];
  for (const [name, trial] of guesses) {
    const { error, explained } = await trial();
    print(name, error.toFixed(1), `${Math.round(100 * explained)}%`);
    demand(error > 1);
  }
}

const TABLES = { update, schedules, subtraction };
for (const name of positionals.length > 0 ? positionals : Object.keys(TABLES)) await TABLES[name]();
