// The program of the thread that second-thread.ts starts. Each module makes its kernels known as it loads.
import { workerData } from 'node:worker_threads';
import './cross-product.js';
import './late-entry.js';
import './linear-predictor.js';
import './running-sums.js';
import { takeOffers } from './second-thread.js';

takeOffers(workerData as Parameters<typeof takeOffers>[0]);
