export { predictorLayout, predictorOf } from './layout.js';
export {
  predict,
  predictEach,
  type PatientPrediction,
  type Predictions,
  type PredictionStream,
  type PredictOptions,
} from './predict.js';
export { evaluate, type EvaluateOptions } from './evaluate.js';
export { forecast, type Forecast, type ForecastOptions, type Gains } from './forecast.js';
