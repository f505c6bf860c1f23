/** A name for a run's download. It holds only letters, digits and hyphens, so it is safe in a header and a shell. */
export function runFileName(planName: string, runId: string, ending: string): string {
  const words = planName
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .slice(0, 60)
    .match(/[A-Za-z0-9]+/g) ?? ['run'];
  return `${[...words, runId.slice(0, 8)].join('-')}.${ending}`;
}
