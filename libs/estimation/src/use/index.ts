export { firstWhere } from '../rows/columns.js';
export { followUpOf, type FollowUp } from './follow-up.js';
