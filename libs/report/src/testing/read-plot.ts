import { h } from 'preact';
import { renderToString } from 'preact-render-to-string';

export const markup = (View, props) => renderToString(h(View, props));

const numberIn = (text) => Number(text.replaceAll('−', '-'));

/** The value at a position, as a reader would find it: from the first and last labels of the axis. */
export function readerOf(html, { log = false, along = 'x' } = {}) {
  const labels = [...html.matchAll(new RegExp(`<text[^>]* ${along}="([-\\d.]+)%"[^>]*>([^<]+)<`, 'g'))];
  const [[p0, v0], [p1, v1]] = [labels[0], labels.at(-1)].map(([, at, label]) => [
    Number(at),
    log ? Math.log(numberIn(label)) : numberIn(label),
  ]);
  return (position) => v0 + ((parseFloat(position) - p0) * (v1 - v0)) / (p1 - p0);
}

/** The values of an attribute on the elements whose start tags match. */
export function attributes(html, tag, name) {
  return [...html.matchAll(new RegExp(`${tag}[^>]* ${name}="([^"]+)"`, 'g'))].map(([, value]) => value);
}

/** Each row of a plot, with the reader of the axis below it. */
export function rowsOf(html, options?) {
  return html
    .split('<tbody>')
    .slice(1)
    .flatMap((body) =>
      body
        .split('</tbody>')[0]
        .split('<tr')
        .slice(1, -1)
        .map((row) => ({
          html: row,
          name: /<th[^>]*>(?:<span[^>]*>)?([^<]*)/.exec(row)[1].trim(),
          read: readerOf(body, options),
        })),
    );
}
