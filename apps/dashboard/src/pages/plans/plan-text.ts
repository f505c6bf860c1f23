import { Document, isScalar, visit } from 'yaml';
import type { PlanInput } from '#protocol';

/** A stored plan as YAML that gives the same plan when it is submitted again. */
export function planText(plan: PlanInput): string {
  const said = (object: object): object =>
    Object.fromEntries(
      Object.entries(object).filter(([, value]) => typeof value !== 'object' || Object.keys(value).length > 0),
    );
  // The format's number is the default, and would be mistaken for the plan's own version.
  const version = plan.version === 1 ? undefined : plan.version;
  const yaml = new Document(said({ ...plan, version, studies: (plan.studies ?? []).map(said) }), {
    aliasDuplicateObjects: false,
  });
  visit(yaml, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
  });
  return yaml.toString({ lineWidth: 0, flowCollectionPadding: false });
}

/** A plan to fill in, with names that this coordinator knows. */
export function starterText(dataset = 'my-data', site = 'my-site'): string {
  const [data, name] = [dataset, site].map((text) => JSON.stringify(text));
  return `name: my-analysis
model: logistic # or linear, poisson, cox
formula: outcome ~ age + sex + marker
data: ${data}
studies:
  - name: ${name}
    site: ${name}
    models:
      - formula: outcome ~ age + sex
`;
}
