import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PlanVersionView, Submission } from '#api';
import { counted } from '#report';
import { go } from '../../address.js';
import type { Api } from '../../data/session.js';
import { useAction, type Action } from '../../data/use-action.js';
import { Dialog, DialogForm } from '../../parts/dialog.js';
import { PlanFormula } from '../../parts/names.js';
import { parsed } from './read-draft.js';

export interface Submitting extends Action {
  submit(submission: Submission): Promise<void>;
  /** The dialog that asks before a plan is superseded, while it is open. */
  question?: VNode;
}

interface Clash {
  submission: Submission;
  earlier: PlanVersionView;
  /** How many schedules run whatever version is the latest. */
  followers: number;
}

function nameIn(submission: Submission): string {
  const plan = ('text' in submission ? parsed(submission.text) : submission.plan) as { name?: unknown } | undefined;
  return String(plan?.name ?? 'analysis');
}

/** Submits a plan. It asks first if that supersedes a plan other than `editing`, or changes what a schedule runs. */
export function useSubmit(editing: string | undefined, onSubmitted: () => void): Submitting {
  const action = useAction();
  const [clash, setClash] = useState<Clash>();

  async function send(api: Api, submission: Submission): Promise<void> {
    const { id } = await api.submitPlan(submission);
    onSubmitted();
    go(`/plans/${id}`);
  }

  const submit = (submission: Submission): Promise<void> =>
    action.perform(async (api) => {
      const [plans, schedules] = await Promise.all([api.listPlans(), api.listSchedules()]);
      const earlier = plans.find(({ name }) => name === nameIn(submission));
      const followers = schedules.filter(
        ({ plan, status }) => plan.id === earlier?.id && plan.version === null && status !== 'removed',
      ).length;
      if (earlier && (earlier.id !== editing || followers > 0)) setClash({ submission, earlier, followers });
      else await send(api, submission);
    });

  // A refusal belongs beside the plan, where it can be mended.
  async function confirm({ submission }: Clash): Promise<void> {
    setClash(undefined);
    await action.perform((api) => send(api, submission));
  }

  const question = clash && (
    <Dialog title={`Supersede “${clash.earlier.name}”?`} onClose={() => setClash(undefined)}>
      <DialogForm danger submit={`Make it version ${clash.earlier.version + 1}`} perform={() => confirm(clash)}>
        <p>
          A plan of this name exists. Its version {clash.earlier.version} is <PlanFormula plan={clash.earlier} />
        </p>
        <p>
          {clash.followers > 0 && (
            <strong>From now on, {counted(clash.followers, 'schedule')} would run the new version. </strong>
          )}
          To keep the two apart, go back and choose another name.
        </p>
      </DialogForm>
    </Dialog>
  );
  return { ...action, submit, question };
}
