// Kernels give half of their work on long columns to a helper thread. If it is not there in time, the caller does that
// half too, so neither the number of cores nor luck changes a digit.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { PACKAGE_ROOT } from '#common';

/** On shorter columns, starting the helper costs about as much as it saves. */
export const LONG = 200_000;
/** A longer list, as of strata, takes too long to copy to the helper. */
const LONGEST_LIST = 1000;
/** The helper then ends, which frees the columns that it has seen. */
const IDLE_MS = 1000;

/** Cells of the memory that both threads watch. `OFFER` holds a job's number until one of them takes it. */
const [OFFER, DONE, HAS_ENDED] = [0, 1, 2];

interface Link {
  port: MessagePort;
  signals: Int32Array;
}

/** Memory that the helper can reach, if it is for so many rows that it may have to. */
export const memoryFor = (rows: number, bytesEach: number): ArrayBufferLike =>
  new (rows < LONG ? ArrayBuffer : SharedArrayBuffer)(rows * bytesEach);

export const newColumn = (rows: number): Float64Array =>
  rows < LONG ? new Float64Array(rows) : new Float64Array(memoryFor(rows, 8));

function canHandOver(value: unknown): boolean {
  if (ArrayBuffer.isView(value))
    return (value as Uint8Array).length >= LONG && value.buffer instanceof SharedArrayBuffer;
  if (typeof value !== 'object' || value === null) return true;
  return !(Array.isArray(value) && value.length > LONGEST_LIST) && Object.values(value).every(canHandOver);
}

let helper: Link | undefined;
let jobs = 0;

function startHelper(): Link {
  const { port1, port2 } = new MessageChannel();
  const signals = new Int32Array(new SharedArrayBuffer(12));
  try {
    new Worker(join(PACKAGE_ROOT, 'dist/libs/estimation/src/kernels/helper.js'), {
      workerData: { port: port2, signals },
      transferList: [port2],
      execArgv: [],
      resourceLimits: { codeRangeSizeMb: 16 },
    })
      .on('error', () => port1.close())
      .unref();
  } catch {
    // Where threads are forbidden, no offer is ever taken.
    port1.close();
  }
  return { port: port1, signals };
}

/** Offers a job to the helper, and returns what collects its result. That is `undefined` if the job was not taken. */
function offer(name: string, args: unknown[]): () => { result: unknown } | undefined {
  if (availableParallelism() < 2) return () => undefined;
  if (!helper || Atomics.load(helper.signals, HAS_ENDED)) helper = startHelper();
  const [{ port, signals }, job] = [helper, ++jobs];
  Atomics.store(signals, DONE, 0);
  Atomics.store(signals, OFFER, job);
  port.postMessage({ job, name, args });
  return () => {
    if (Atomics.compareExchange(signals, OFFER, job, 0) === job) return undefined;
    Atomics.wait(signals, DONE, 0);
    const reply = receiveMessageOnPort(port)?.message as { result: unknown } | { error: Error };
    if ('error' in reply) throw reply.error;
    return reply;
  };
}

const kernels = new Map<string, (...args: never) => unknown>();

/** The helper's side. */
export function takeOffers({ port, signals }: Link): void {
  const idle = setTimeout(() => {
    Atomics.store(signals, HAS_ENDED, 1);
    port.close();
  }, IDLE_MS);
  port.on('message', ({ job, name, args }: { job: number; name: string; args: never }) => {
    if (Atomics.compareExchange(signals, OFFER, job, 0) !== job) return;
    try {
      port.postMessage({ result: (kernels.get(name) as (...args: never[]) => unknown)(...(args as never[])) });
    } catch (error) {
      port.postMessage({ error });
    }
    Atomics.store(signals, DONE, 1);
    Atomics.notify(signals, DONE);
    idle.refresh();
  });
}

/**
 * A kernel that runs on both `halves` of its arguments at once, where they are long and shared, and otherwise on the
 * whole. It returns each part's result. helper.ts must import its module.
 */
export function divided<Args extends unknown[], Result>(
  name: string,
  halves: (args: Args) => [Args, Args],
  kernel: (...args: Args) => Result,
): (...args: Args) => Result[] {
  kernels.set(name, kernel as (...args: never) => unknown);
  return (...args) => {
    if (!canHandOver(args)) return [kernel(...args)];
    const [own, other] = halves(args);
    const collect = offer(name, other);
    let first: Result, reply: ReturnType<typeof collect>;
    try {
      first = kernel(...own);
    } finally {
      // A reply that was left unread would be taken for the next job's.
      reply = collect();
    }
    return [first, reply ? (reply.result as Result) : kernel(...other)];
  };
}

/** For arguments whose columns all go by the same rows. The first column gives their number. */
export function byRows<Args extends unknown[]>(args: Args): [Args, Args] {
  let middle: number;
  const part = (value: unknown, isFirst: boolean): unknown => {
    if (Array.isArray(value)) return value.map((item) => part(item, isFirst));
    if (!(value instanceof Float64Array)) return value;
    middle ??= value.length >> 1;
    return isFirst ? value.subarray(0, middle) : value.subarray(middle);
  };
  return [part(args, true), part(args, false)] as [Args, Args];
}

/** For a kernel that takes some lists with an entry for each column, and then what all columns share. */
export function byColumns<Args extends [Float64Array[][], ...unknown[]]>([lists, ...shared]: Args): [Args, Args] {
  const middle = Math.ceil(lists[0].length / 2);
  const part = (start: number, end?: number): Args => [lists.map((list) => list.slice(start, end)), ...shared] as Args;
  return [part(0, middle), part(middle)];
}
