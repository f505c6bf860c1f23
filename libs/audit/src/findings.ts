export interface Failure {
  /** Where the fault lies: for a bundle, a path that starts with one of its members. */
  part: string;
  message: string;
  /** Nothing was found wrong: the evidence for a check that was asked for is lacking. */
  unproved?: true;
}

export interface Statement {
  code: string;
  message: string;
}

export interface Verdict {
  /** True only if nothing failed. */
  ok: boolean;
  checks: Statement[];
  failures: Failure[];
  /** What could not be checked. */
  trusted: Statement[];
  notes: Statement[];
}

const MOST_FAILURES = 100;

/** What a verification found: what holds, what does not, and what it could not check. */
export class Findings {
  readonly checks: Statement[] = [];
  readonly failures: Failure[] = [];
  readonly trusted: Statement[] = [];
  readonly notes: Statement[] = [];
  private failureCount = 0;

  cannotCheck(part: string, message: string): void {
    this.failureCount += 1;
    this.failures.push({ part, message, unproved: true });
  }

  fail(part: string, message: string): void {
    this.failureCount += 1;
    if (this.failureCount <= MOST_FAILURES) this.failures.push({ part, message });
    if (this.failureCount === MOST_FAILURES + 1)
      this.failures.push({ part, message: 'Further faults are not listed.' });
  }

  /** Records the claim that `step` returns, unless it found a fault on the way. */
  check(code: string, step: () => string | undefined): void {
    const before = this.failureCount;
    const message = step();
    if (message !== undefined && this.failureCount === before) this.checks.push({ code, message });
  }

  trust(code: string, message: string): void {
    this.trusted.push({ code, message });
  }

  note(code: string, message: string): void {
    if (!this.notes.some((note) => note.message === message)) this.notes.push({ code, message });
  }

  verdict(): Verdict {
    const { checks, failures, trusted, notes } = this;
    return { ok: failures.length === 0, checks, failures, trusted, notes };
  }
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? one : many}`;
}

export function quotedList(names: string[]): string {
  return new Intl.ListFormat('en-GB').format(names.map((name) => JSON.stringify(name)));
}

export function pathText(path: readonly PropertyKey[]): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at > 0 ? '.' : ''}${String(key)}`)).join('');
}
