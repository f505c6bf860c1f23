export { CRITERIA } from './criteria.js';
export type * from './report.js';
export { simulate, type SimulationOptions } from './simulate.js';
export { tablesNamed } from './tables/index.js';
