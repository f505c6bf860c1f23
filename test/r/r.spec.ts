import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, it } from 'vitest';
import { planSchema } from '#protocol';
import { useServers } from '../api/support/deployment.js';
import { exampleData } from '../api/support/study.js';
import { startConsortium } from '../browser/support/consortium.js';
import { BRIEF, CLI, ROOT, scratchFolder } from '../support/cli.js';
import { describeWithR } from '../support/r.js';

/** A shell beside a copy of the package, with the built command on its path and an R library of its own. */
function workplace() {
  const folder = scratchFolder();
  const [bin, library] = [join(folder, 'bin'), join(folder, 'library')];
  for (const path of [bin, library]) mkdirSync(path);
  const command = `#!/bin/sh\nexec '${process.execPath}' ${BRIEF} '${CLI}' "$@"\n`;
  writeFileSync(join(bin, 'tributary'), command, { mode: 0o755 });
  cpSync(join(ROOT, 'apps/r'), join(folder, 'apps/r'), { recursive: true });
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH, R_LIBS: library, LC_ALL: 'C.UTF-8' };
  return (script, more = {}) =>
    new Promise((resolve, reject) =>
      execFile('bash', ['-ec', `exec 2>&1\n${script}`], { cwd: folder, env: { ...env, ...more } }, (error, said) =>
        error ? reject(new Error(said)) : resolve(said),
      ),
    );
}

/** Runs a page's shell and then its R, and finds in what they print each output that the page shows. */
async function follow(name, before = '') {
  const page = readFileSync(join(ROOT, `docs/${name}.md`), 'utf8');
  const blocks = (language) =>
    [...page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, text]) => text);
  // The command is already built and on the path, and linking it again would rebuild it under the other tests.
  const shell = blocks('sh').join('').replace('npm ci && npm link\n', '');
  const said = await workplace()(`${before}${shell}\necho "$SCRIPT" > page.R; Rscript page.R; ls`, {
    SCRIPT: `options(warn = 2)\n${blocks('r').join('')}`,
  });
  const words = (text) => text.replace(/\s+/g, ' ');
  expect(blocks('text').length).toBeGreaterThan(2);
  for (const shown of blocks('text')) expect(words(said)).toContain(words(shown).trim());
  return said;
}

describeWithR(
  'the R package',
  () => {
    const servers = useServers();

    it('passes R CMD check, which runs its own tests', async () => {
      // No repository is named, so the check asks none. A locale of numbers alone is made, though with complaints.
      const said = await workplace()(`
        printf 'LC_NUMERIC\\ndecimal_point ","\\nthousands_sep ""\\ngrouping -1\\nEND LC_NUMERIC\\n' > comma
        if command -v localedef; then
          mkdir locales; localedef -c -i ./comma locales/comma || true
          export LOCPATH=$PWD/locales:/usr/lib/locale COMMA_LOCALE=comma
        fi
        echo 'options(repos = character())' > profile; export R_PROFILE_USER=$PWD/profile
        R CMD build apps/r && R CMD check --no-manual tributary_*.tar.gz`);
      for (const name of readdirSync(join(ROOT, 'apps/r/tests')).filter((name) => name.endsWith('.R'))) {
        expect(said).toContain(`Running ‘${name}’`);
      }
      expect(said).toMatch(/^Status: OK$/m);
      expect(said).toContain(`version ‘${JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version}’`);
    }, 600_000);

    it('takes every key of a plan, and gives the same result on a coordinator', async () => {
      const { url, tokens, addSite, admin } = await startConsortium(servers);
      await addSite('south', { blur: 0 });
      await addSite('north', { blur: 0 });
      const study = planSchema.shape.studies.unwrap().element;
      const said = await workplace()(
        'R CMD INSTALL apps/r > /dev/null 2>&1; echo "$SCRIPT" > script.R; Rscript script.R',
        {
          SCRIPT: `
          library(tributary)
          keys <- lapply(strsplit(c("${Object.keys(planSchema.shape).filter((key) => !['$schema', 'warnings'].includes(key))}", "${Object.keys(study.shape)}"), ","), c)
          stopifnot(keys[[1]] %in% names(formals(tributary)), keys[[2]] %in% names(formals(study)))
          cohort <- read.csv("${exampleData('internal')}"); north <- read.csv("${exampleData('north')}")
          whole <- relapse ~ age + stage + log(marker); token <- "${tokens.analyst}"
          with_south <- function(...) list(north = study(north, models = ~stage), south = study(..., models = ~ age + stage))
          here <- tributary(whole, cohort, "logistic", with_south(data = "${exampleData('south')}"))
          there <- tributary(whole, cohort, "logistic", with_south(site = "south"), url = "${url}", token = token)
          stopifnot(all.equal(coef(here), coef(there)), all.equal(vcov(here), vcov(there)),
                    all.equal(predict(here, cohort[1:3, ]), predict(there, cohort[1:3, ])),
                    !grepl(token, paste(deparse(there), collapse = "")), Sys.getenv("TRIBUTARY_TOKEN") == "")
          rowless <- function(north, south, ...) tributary(relapse ~ age + stage, model = "logistic", name = "rowless",
            variables = list(stage = list(levels = c("I", "II", "III"))), studies = list(north = north, south = south), ...)
          here <- rowless(north, study(data = "${exampleData('south')}"))
          there <- rowless(study(site = "north"), study(site = "south"), url = "${url}", token = token)
          stopifnot(all.equal(coef(here, study = "south"), coef(there, study = "south"), tolerance = 1e-6))
          code <- function(...) tryCatch(tributary(whole, ..., model = "logistic", url = "${url}"), tributary_error = function(e) e$code)
          cat(code(cohort[-1, ], dataset = "cohort", token = token), code(cohort, token = "trb_wrong"), code("other", token = token))`,
        },
      );
      expect(said).toMatch(/^other-rows \S*(token|unauth)\S* unknown-dataset$/);
      expect((await admin.listPlans()).map(({ name }) => name).sort()).toEqual(['analysis', 'rowless']);
    });

    it('runs the tutorial as it is written, and prints what that shows', async () => {
      const said = await follow('tutorial');
      expect(said).toMatch(/^stage3 +3\.19 \(2\.31, 4\.41\) +3\.05 /m);
      expect(said).toMatch(/^report-from-r\.html$/m);
      expect(said.match(/^Verified/gm)).toHaveLength(2);
    }, 600_000);

    it('runs the recipes as they are written, with no warning', async () => {
      const said = await follow('recipes', 'R CMD INSTALL apps/r\n');
      expect(said.match(/^Warning.*/gm)).toBeNull();
      expect(said).toMatch(/^418 internal rows, 161 events, 80 imputed copies$/m);
    }, 600_000);
  },
  ['bit64', 'cmprsk', 'generics', 'MASS', 'mice', 'survey'],
);
