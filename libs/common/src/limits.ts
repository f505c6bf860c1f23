/** Bounds on input, well above real use, so that a hostile or broken file is refused quickly. */
export const LIMITS = {
  studies: 1000,
  terms: 500,
  levels: 500,
  figuresPerStudy: 500,
  formulaLength: 20_000,
} as const;
