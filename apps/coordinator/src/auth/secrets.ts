import { createHash, randomBytes } from 'node:crypto';

/** 256 random bits. The prefix says what it is, to people and to secret scanners. */
export const newSecret = (prefix: string): string => `${prefix}_${randomBytes(32).toString('base64url')}`;

/** A secret this long cannot be guessed, so a fast hash protects it. */
export const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');
