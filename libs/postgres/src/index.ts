export { readAddress, withoutTls, withPlainHost } from './address.js';
export * from './embedded.js';
export * from './free-port.js';
export * from './session.js';
