export { Actor, Allow, Caller, Endpoint, Input } from './decorators.js';
export { checked, notFound, Refusal } from './refusal.js';
