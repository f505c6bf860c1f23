import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../../../test/support/cli.js';
import { describeWithR } from '../../../../test/support/r.js';
import { readTable } from '../index.js';
import { plain } from '../testing/files.js';
import { written } from '../testing/haven.js';

describeWithR(
  'Stata, SPSS and SAS transport files',
  () => {
    it("hold what R's haven reads from them", async () => {
      const folder = scratchFolder();
      for (const [format, expected] of Object.entries(written(folder))) {
        const requests = Object.keys(expected).map((name) => ({ name }));
        const table = await readTable(join(folder, format), requests);
        const printed = (values) => values.map((one) => (typeof one === 'number' ? one.toPrecision(12) : one));
        for (const [name, values] of Object.entries(plain(table))) {
          expect(printed(values), `${format}: ${name}`).toEqual(printed(expected[name]));
        }
        expect(table.readings.find(({ name }) => name === 'day').column.type).toBe('date');
      }
    });

    it('give labels in the order of their codes, and codes where a number or a code is asked for', async () => {
      const folder = scratchFolder();
      written(folder, ['stata-14']);
      const stage = async (request) => readTable(join(folder, 'stata-14'), [{ name: 'stage', ...request }]);
      expect((await stage()).readings[0].column.labels).toEqual(['low', 'medium', 'high']);
      for (const [request, values] of [
        [{ asCodes: true }, [3, 1, 2]],
        [{ type: 'number' }, [3, 1, 2]],
        [{ type: 'factor', levels: ['1', '2', '3'] }, ['3', '1', '2']],
        [{ type: 'factor', levels: ['high', 'low', 'medium'] }, ['high', 'low', 'medium']],
        [{ asCodes: true, event: ['high'] }, ['high', 'low', 'medium']],
        [{ missing: ['3'] }, [null, 'low', 'medium']],
        [{ asCodes: true, missing: ['low'] }, [3, null, 2]],
      ]) {
        expect(plain(await stage(request)).stage.slice(0, 3)).toEqual(values);
      }
    });
  },
  ['haven'],
);
