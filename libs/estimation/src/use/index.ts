export { firstWhere } from '../rows/columns.js';
export { censoredBrier, meanOf, observedRisk, refitted, withSamplingError } from './accuracy.js';
export { concordance, type Measured } from './concordance.js';
export { followUpOf, type FollowUp } from './follow-up.js';
export { typicalFigures } from './typical-study.js';
