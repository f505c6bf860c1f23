export { Actor, Allow, Caller, CallingSite, Endpoint, Input } from './decorators.js';
export { checked, jsonText, notFound, Refusal } from './refusal.js';
