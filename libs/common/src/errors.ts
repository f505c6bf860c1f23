export interface ErrorDetails {
  /** The column, term or expression at fault. It comes from the plan, never from a row. */
  variable?: string;
  cause?: unknown;
}

/**
 * Something that a user can cause. The message may quote a cell, so it stays on the machine that holds the rows;
 * only `code` and `variable` may enter a queue, a database or a coordinator's log.
 */
export class TributaryError extends Error {
  readonly exitCode: 1 | 2 = 1;
  readonly variable?: string;

  constructor(
    readonly code: string,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, { cause: details.cause });
    this.name = new.target.name;
    this.variable = details.variable;
  }
}

/** A plan, file or argument that must be corrected. */
export class InputError extends TributaryError {
  override readonly exitCode = 2;
}

/** A disclosure policy said no. The code is the name of the rule. */
export class RefusalError extends TributaryError {}

/** Several problems found in one pass. It carries the code and variable of the first. */
export class InputErrors extends InputError {
  readonly problems: InputError[];

  constructor(problems: InputError[]) {
    const flat = problems.flatMap((problem) => (problem instanceof InputErrors ? problem.problems : [problem]));
    super(flat[0].code, flat.map(({ message }) => message).join('\n'), { variable: flat[0].variable });
    this.problems = flat;
  }
}

/** Gathers input errors from independent steps, so that a user sees them all at once. */
export class Problems {
  readonly found: InputError[] = [];

  add(error: unknown): void {
    if (!(error instanceof InputError)) throw error;
    for (const problem of error instanceof InputErrors ? error.problems : [error]) {
      if (!this.found.some(({ message }) => message === problem.message)) this.found.push(problem);
    }
  }

  attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      this.add(error);
      return undefined;
    }
  }

  throwIfAny(): void {
    if (this.found.length === 1) throw this.found[0];
    if (this.found.length > 1) throw new InputErrors(this.found);
  }
}

/** The same input error with a prefix that says where it arose. Any other error is returned as it is. */
export function located(where: string, error: unknown): unknown {
  if (error instanceof InputErrors) {
    return new InputErrors(error.problems.map((problem) => located(where, problem) as InputError));
  }
  if (!(error instanceof InputError)) return error;
  return new InputError(error.code, `${where}: ${error.message}`, { variable: error.variable });
}

export function within<T>(where: string, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw located(where, error);
  }
}
