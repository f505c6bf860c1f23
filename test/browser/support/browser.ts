import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { describeIf, findProgram } from '../../support/requirements.js';

const executablePath =
  process.env.CHROMIUM ?? ['chromium-headless-shell', 'chromium', 'chromium-browser'].map(findProgram).find(Boolean);

const WIDE = { width: 1200, height: 800 };
export const NARROW = { width: 340, height: 700 };

/** A page that fails its test if it throws, breaks its security policy, opens an alert or asks another origin. */
async function watchedPage(browser, url, { alsoOrigin, ...options } = {}) {
  const context = await browser.newContext({ viewport: WIDE, timezoneId: 'UTC', ...options });
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('dialog', (dialog) => faults.push(`A script opened "${dialog.message()}"`) && dialog.dismiss());
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      faults.push(message.text());
  });
  page.on('request', (request) => {
    if (![new URL(url).origin, alsoOrigin].includes(new URL(request.url()).origin))
      faults.push(`A request went to ${request.url()}`);
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** `body` gets a function that opens a URL in a fresh profile. */
export function describeInBrowser(title, body) {
  describeIf(executablePath, 'Chromium', title, () => {
    let browser;
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
    });
    afterAll(() => browser?.close());
    body((url, options?) => watchedPage(browser, url, options));
  });
}

/** Checks accessibility, and that nothing sticks out or is squeezed. With SCREENSHOTS=FOLDER it also keeps a picture. */
export async function expectSound(page, name) {
  if (process.env.SCREENSHOTS) {
    const fullPage = (await page.getByRole('dialog').count()) === 0;
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage });
  }
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate('axe.run({ preload: false, resultTypes: ["violations"] })');
  expect(violations.map(({ id, nodes }) => `${name}: ${id} at ${nodes[0].html}`)).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth - innerWidth'), name).toBeLessThanOrEqual(0);
  const squeezed = await page
    .locator('td.number, td.plot')
    .evaluateAll((cells) => cells.filter((cell) => cell.checkVisibility() && cell.offsetWidth < 12).length);
  expect(squeezed, `${name}: cells with no room`).toBe(0);
  const broken = await page.locator('td.number').evaluateAll((cells) =>
    cells.flatMap(({ firstChild: text }) =>
      [...(text?.nodeValue ?? '').matchAll(/[\d.]+/g)].flatMap(({ 0: digits, index }) => {
        const range = document.createRange();
        range.setStart(text, index);
        range.setEnd(text, index + digits.length);
        return range.getClientRects().length > 1 ? digits : [];
      }),
    ),
  );
  expect(broken, `${name}: numbers broken across lines`).toEqual([]);
  const slivers = await page
    .locator('tbody td:not(.number), tbody th')
    .evaluateAll((cells) =>
      cells
        .filter((cell) => cell.checkVisibility() && cell.textContent.length > 20 && cell.offsetWidth < 60)
        .map((cell) => cell.textContent),
    );
  expect(slivers, `${name}: text in a sliver`).toEqual([]);
}

export async function expectSoundAtBothWidths(page, name) {
  const wide = page.viewportSize();
  await page.setViewportSize(NARROW);
  await expectSound(page, `narrow-${name}`);
  await page.setViewportSize(wide);
  await expectSound(page, name);
}

/** Reaches an element with the Tab key alone. */
export async function tabTo(page, target) {
  const element = await target.elementHandle();
  for (let presses = 0; presses < 80; presses++) {
    if (await element.evaluate((node) => node === document.activeElement)) return;
    await page.keyboard.press('Tab');
  }
  throw new Error(`Tab never reaches ${target}`);
}

export async function activate(page, target) {
  await tabTo(page, target);
  await page.keyboard.press('Enter');
}

export async function downloaded(page, trigger) {
  const [download] = await Promise.all([page.waitForEvent('download'), trigger()]);
  return { name: download.suggestedFilename(), text: readFileSync(await download.path(), 'utf8') };
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const link = (scope, name) => scope.getByRole('link', { name, exact: true });
export const heading = (scope, name) => scope.getByRole('heading', { name, exact: true });
export const row = (scope, text) => scope.locator('tbody tr').filter({ hasText: text });
