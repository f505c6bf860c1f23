// The program of the thread that second-thread.ts starts. Each module makes its kernels known as it loads.
import { workerData } from 'node:worker_threads';
import '../fits/risk-sets.js';
import '../rows/columns.js';
import './cross-product.js';
import './late-entry.js';
import './linear-predictor.js';
import './members.js';
import './running-sums.js';
import './sort.js';
import './sorted-columns.js';
import './sum-of-logs.js';
import './ties.js';
import { takeOffers } from './second-thread.js';

takeOffers(workerData as Parameters<typeof takeOffers>[0]);
