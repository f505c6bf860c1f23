import { TributaryError } from '#common';
import { TASKS, type Tasks } from './tasks.js';

export type Report<Value> =
  | { value: Value }
  | { problem: { code: string; variable?: string; message: string } }
  | { crash: { name: string; frames: string } };

/** No error leaves the thread as an error, whose message some logger might print. */
export default async function work({ task, job }: { task: keyof Tasks; job: never }): Promise<Report<unknown>> {
  try {
    return { value: await TASKS[task](job) };
  } catch (error) {
    if (error instanceof TributaryError) {
      return { problem: { code: error.code, variable: error.variable, message: error.message } };
    }
    const { name, message, stack = '' } = error as Error;
    const at = stack.indexOf(message);
    return { crash: { name, frames: at < 0 ? '' : stack.slice(at + message.length) } };
  }
}
