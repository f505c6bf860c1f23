export {
  ChainedEquations,
  rowsWhere,
  type IncompleteVariable,
  type Piece,
  type Predictor,
} from './chained-equations.js';
export { average, barnardRubin, betweenCopies, jointPlus, plusMultiple, poolAggregates } from './pool.js';
export { Random } from '../random.js';
