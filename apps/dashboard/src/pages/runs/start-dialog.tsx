import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { PlanVersionView } from '#api';
import { go, href } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useData } from '../../data/use-data.js';
import { CloseButton, DialogButton, DialogForm } from '../../parts/dialog.js';
import { Choice, Field, type Values } from '../../parts/form.js';
import { Loaded } from '../../parts/states.js';
import { durationText } from '../../parts/time.js';
import { TimingFields } from '../schedules/timing.js';

interface StartProps {
  /** Makes a schedule, not one run. */
  repeat?: boolean;
  /** Without it, the dialog asks for one. */
  plan?: { name: string; version?: number };
  primary?: boolean;
}

const DAY = 86_400;
const DEADLINES = [60, 600, 3600, DAY, 7 * DAY, 30 * DAY].map(
  (seconds) => [String(seconds), durationText(seconds)] as const,
);

function StartForm({ repeat, plan, plans }: StartProps & { plans: PlanVersionView[] }): VNode {
  const [name, setName] = useState(plan?.name ?? plans[0].name);
  const fields = useRef<HTMLDivElement>(null);
  // The dialog opened before the plans had loaded, when it had nothing to focus.
  useLayoutEffect(() => fields.current?.querySelector<HTMLElement>('select, input')?.focus(), []);

  async function start(api: Api, { quorum, deadline, cron = '', timeZone }: Values): Promise<void> {
    const terms = {
      plan: name,
      version: plan?.version,
      quorum: quorum === undefined ? undefined : Number(quorum),
      deadlineSeconds: Number(deadline),
    };
    if (repeat) go(`/schedules/${(await api.createSchedule({ ...terms, cron, timeZone })).id}`);
    else go(`/runs/${(await api.startRun(terms)).id}`);
  }

  return (
    <DialogForm submit={repeat ? 'Schedule' : 'Start'} perform={start}>
      <div ref={fields}>
        {plan ? (
          <p>
            <strong>{plan.name}</strong>, {plan.version ? `version ${plan.version}` : 'in its latest version'}
          </p>
        ) : (
          <Choice
            label="Plan"
            hint="Its latest version is used."
            name="plan"
            value={name}
            options={plans.map((option) => [option.name, option.name])}
            onChange={setName}
          />
        )}
        {repeat && <TimingFields />}
        <Choice
          label="Deadline"
          hint="How long the sites have to answer, in each round."
          name="deadline"
          value={String(DAY)}
          options={DEADLINES}
        />
        <Field label="Quorum" hint="How many site studies must give a summary. Leave it empty for all.">
          {(ties) => <input {...ties} name="quorum" type="number" min="0" placeholder="All" />}
        </Field>
      </div>
    </DialogForm>
  );
}

function WithPlans(props: StartProps): VNode {
  const isOffered = ({ name, erasedAt, holdsPatients }: PlanVersionView): boolean =>
    name === props.plan?.name || !(erasedAt ?? holdsPatients);
  const data = useData(async (api) => (await api.listPlans()).filter(isOffered), 'plans');
  return (
    <>
      <Loaded data={data}>
        {(plans) =>
          plans.length > 0 ? (
            <StartForm {...props} plans={plans} />
          ) : (
            <p>
              There is no plan to run. <a href={href('/plans/new')}>Submit a plan</a> first.
            </p>
          )
        }
      </Loaded>
      {!data.value?.length && (
        <div class="actions">
          <CloseButton />
        </div>
      )}
    </>
  );
}

export function StartButton(props: StartProps): VNode {
  const title = props.repeat ? 'Schedule runs' : 'Start a run';
  return (
    <DialogButton label={title} title={title} primary={props.primary}>
      <WithPlans {...props} />
    </DialogButton>
  );
}
