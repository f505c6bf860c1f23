export { Actor, Allow, Caller, Endpoint, Input } from './decorators.js';
export { checked, jsonText, notFound, Refusal } from './refusal.js';
