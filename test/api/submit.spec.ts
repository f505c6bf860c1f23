import { describe, expect, it } from 'vitest';
import { deploy, useServers } from './support/deployment.js';
import { planFor } from './support/study.js';

describe('a plan with a mistake', () => {
  const servers = useServers();

  it('is refused at Submit as by a check, in words that say what to mend, and leaves no version', async () => {
    const { admin } = await deploy(servers, { sites: ['north'] });
    const north = (model) => ({ studies: [{ name: 'north', site: 'north', models: [model] }] });
    const withoutData = { data: undefined, formula: 'relapse ~ age', studies: [{ name: 'north', site: 'north' }] };
    for (const [changes, sentence] of [
      [{ predictions: [{ name: 'old', values: { age: 80 } }] }, /"old" needs a value of sex/],
      [{ describe: ['stag'] }, /Did you mean "stage"/],
      [north({ formula: 'relapse ~ stage', terms: ['stage2'] }), /no term "stage2".*"stageII"/],
      [{ variables: { stage: { levels: ['I', 'II'] } } }, /stage has a value that its `levels` lack/],
      [{ model: 'poisson', formula: 'marker ~ age' }, /marker holds other numbers.*`model: linear`/],
      [{ effects: [{ name: 'sex', compare: { sex: ['F', 'X'] } }] }, /"X"/],
      [{ subset: 'age > 200' }, /No row of the data set cohort meets the subset age > 200/],
      [{ imputation: { column: 'sex' } }, /sex numbers the copies/],
      [{ ...withoutData, predictions: [{ name: 'old', values: {} }] }, /"old" needs a value of age/],
    ]) {
      const plan = planFor([], changes);
      expect((await admin.checkPlan({ plan })).problems).toMatchObject([{ message: expect.stringMatching(sentence) }]);
      await expect(admin.submitPlan({ plan })).rejects.toThrow(sentence);
    }
    expect(await admin.listPlans()).toMatchObject([{ version: 1 }]);
    const sound = planFor(['north'], { subset: 'age > 40', describe: true });
    expect(await admin.submitPlan({ plan: sound })).toMatchObject({ version: 2 });
  });
});
