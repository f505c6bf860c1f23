/** Why a site's message does not count. The words are ours: nothing from the message is ever repeated. */
export const REJECTIONS = {
  oversized: 'It is larger than a reply may be.',
  malformed: 'It is not a signed reply.',
  'newer-version': 'It comes from a newer Tributary. Upgrade the coordinator.',
  'wrong-site': 'It names another site than the one that it came from.',
  'site-revoked': 'The site is revoked.',
  'bad-signature': "It is not signed by the site's current key, or was altered after signing.",
  'unknown-request': 'It answers no request that this site was sent for that run and study.',
  'invalid-summary': 'Its summary does not fit the question, or holds impossible figures.',
  duplicate: 'The site has already answered for this study.',
  late: 'The run no longer waits for this study.',
};
export type Rejection = keyof typeof REJECTIONS;

/** Delivery is at least once, so these happen in good health. They are audited, but need nobody's attention. */
export const HARMLESS: Rejection[] = ['duplicate', 'late'];
