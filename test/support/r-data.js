import { execFileSync } from 'node:child_process';

/** The columns of the data frame that an R expression gives, such as one of a package's data sets. */
export function exportFromR(expression) {
  const code = `cat(jsonlite::toJSON(as.list(${expression}), digits = NA, na = "null"))`;
  return JSON.parse(execFileSync('Rscript', ['-e', code], { encoding: 'utf8', maxBuffer: 1e9 }));
}
