import { config } from 'zod';

// zod would try `new Function` as it builds a schema, which the page's security policy forbids.
config({ jitless: true });
