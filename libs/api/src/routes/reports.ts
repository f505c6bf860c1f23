import { byId } from '../fields.js';
import { ROLES, type Route } from '../route.js';

export const REPORT_ROUTES = {
  getReport: {
    method: 'GET',
    path: '/runs/:id/report',
    access: ROLES,
    summary: "A run's result as one self-contained page",
    params: byId,
    produces: 'text/html',
  },
  getCsv: {
    method: 'GET',
    path: '/runs/:id/csv',
    access: ROLES,
    summary: "A run's coefficients, safe to open in a spreadsheet",
    params: byId,
    produces: 'text/csv',
  },
} as const satisfies Record<string, Route>;
