export { readAuthority, systemAuthorities } from './authorities.js';
export { networkFetch } from './fetch.js';
export { isThisMachine } from './proxies.js';
