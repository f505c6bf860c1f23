// Kernels cut their work on long columns into parts, which the caller and a helper thread take as each is free. The parts
// are the same whoever takes them, so neither the number of cores nor luck changes a digit.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { PACKAGE_ROOT } from '#common';
import { LONG } from './shared-memory.js';

/** A longer list, as of strata, takes too long to copy to the helper. */
const LONGEST_LIST = 1000;
/** The helper then ends, which frees the columns that it has seen. */
const IDLE_MS = 1000;
/** The caller gives the helper up after this many waits. They are short, so a process that was suspended loses only one. */
const WAITS = 300;
const WAIT_MS = 100;
/** Enough that neither thread waits long for the other's last part. */
export const ROW_PARTS = 8;

interface Link {
  port: MessagePort;
  hasEnded: Int32Array;
}

/** Cells of the memory that both threads watch during a job. */
const [NEXT_PART, HAS_REPLIED] = [0, 1];

interface Job {
  id: number;
  name: string;
  args: unknown[];
  signals: Int32Array;
}

/** The results of the parts that one thread took, by number, and the first error among them. */
interface Share {
  results: Map<number, unknown>;
  error?: Error;
}

/** Whether the first column among some arguments is long. */
function isLong(value: unknown): boolean {
  return Array.isArray(value)
    ? isLong(value.find((item) => item !== undefined))
    : ArrayBuffer.isView(value) && (value as Uint8Array).length >= LONG;
}

function isShared(value: unknown): boolean {
  if (ArrayBuffer.isView(value)) return value.buffer instanceof SharedArrayBuffer;
  if (typeof value !== 'object' || value === null) return true;
  return !(Array.isArray(value) && value.length > LONGEST_LIST) && Object.values(value).every(isShared);
}

let mayHaveHelper = availableParallelism() > 1;
let helper: (Link & { replies: Map<number, Share> }) | undefined;
let jobs = 0;

function startHelper(): typeof helper {
  const { port1: port, port2 } = new MessageChannel();
  const [hasEnded, replies] = [new Int32Array(new SharedArrayBuffer(4)), new Map<number, Share>()];
  // A reply that nobody came for must not hold its columns. Whoever comes later does that work again.
  const forget = (): void => {
    port.close();
    replies.clear();
  };
  try {
    new Worker(join(PACKAGE_ROOT, 'dist/libs/estimation/src/kernels/helper.js'), {
      workerData: { port: port2, hasEnded },
      transferList: [port2],
      execArgv: [],
      resourceLimits: { codeRangeSizeMb: 16 },
    })
      .on('error', forget)
      .on('exit', forget)
      .unref();
  } catch {
    // Where threads are forbidden, the caller takes every part.
    forget();
  }
  return { port, hasEnded, replies };
}

const kernels = new Map<string, (args: unknown[]) => (() => unknown)[]>();

function takeParts(parts: (() => unknown)[], signals: Int32Array): Share {
  const share: Share = { results: new Map() };
  for (let k; (k = Atomics.add(signals, NEXT_PART, 1)) < parts.length;) {
    try {
      share.results.set(k, parts[k]());
    } catch (error) {
      share.results.set(k, undefined);
      share.error ??= error as Error;
    }
  }
  return share;
}

/** The helper's side. */
export function takeOffers({ port, hasEnded }: Link): void {
  mayHaveHelper = false;
  const idle = setTimeout(() => {
    Atomics.store(hasEnded, 0, 1);
    port.close();
  }, IDLE_MS);
  port.on('message', ({ id, name, args, signals }: Job) => {
    const share = takeParts(kernels.get(name)?.(args) ?? [], signals);
    idle.refresh();
    if (share.results.size === 0) return;
    port.postMessage([id, share]);
    Atomics.store(signals, HAS_REPLIED, 1);
    Atomics.notify(signals, HAS_REPLIED);
  });
}

/** A thread that has died says nothing to one that is blocked. Its part may be half written, so it cannot be redone. */
function awaitReply(signals: Int32Array): void {
  for (let wait = 0; wait < WAITS; wait++) if (Atomics.wait(signals, HAS_REPLIED, 0, WAIT_MS) !== 'timed-out') return;
  mayHaveHelper = false;
  helper = undefined;
  throw new Error('The second thread stopped during a fit, perhaps for lack of memory. Run the fit again.');
}

/** Offers a job to the helper. What it returns takes the parts that are left, and gives the results of all. */
function offer(name: string, args: unknown[], parts: (() => unknown)[]): () => unknown[] {
  const job: Job = { id: ++jobs, name, args, signals: new Int32Array(new SharedArrayBuffer(8)) };
  if (mayHaveHelper && (!helper || Atomics.load(helper.hasEnded, 0))) helper = startHelper();
  const link = helper;
  link?.port.postMessage(job);
  return () => {
    const shares = [takeParts(parts, job.signals)];
    if (link && shares[0].results.size < parts.length) {
      awaitReply(job.signals);
      for (let reply; (reply = receiveMessageOnPort(link.port));)
        link.replies.set(...(reply.message as [number, Share]));
      shares.push(link.replies.get(job.id) ?? { results: new Map() });
      link.replies.delete(job.id);
    }
    for (const { error } of shares) if (error) throw error;
    const results = new Map(shares.flatMap((share) => [...share.results]));
    return parts.map((part, k) => (results.has(k) ? results.get(k) : part()));
  };
}

/**
 * A kernel that runs on the parts that `split` makes of its arguments, where they are long and shared, and otherwise on
 * the whole. The helper starts on it while the caller does other work; what it returns then gives each part's result,
 * once. helper.ts must import its module.
 */
export function ahead<Args extends unknown[], Result>(
  name: string,
  split: (args: Args) => Args[],
  kernel: (...args: Args) => Result,
): (...args: Args) => () => Result[] {
  const partsOf = (args: unknown[]): (() => Result)[] => split(args as Args).map((part) => () => kernel(...part));
  kernels.set(name, partsOf);
  return (...args) =>
    isLong(args) && isShared(args) ? (offer(name, args, partsOf(args)) as () => Result[]) : () => [kernel(...args)];
}

/** The same for a caller that has nothing else to do. */
export function divided<Args extends unknown[], Result>(
  name: string,
  split: (args: Args) => Args[],
  kernel: (...args: Args) => Result,
): (...args: Args) => Result[] {
  const start = ahead(name, split, kernel);
  return (...args) => start(...args)();
}

/** For arguments whose columns all go by the same rows, as many as the first has. Columns in an object stay whole. */
export function byRows<Args extends unknown[]>(args: Args): Args[] {
  let rows: number;
  const part = (value: unknown, k: number): unknown => {
    if (Array.isArray(value)) return value.map((item) => part(item, k));
    if (!ArrayBuffer.isView(value)) return value;
    const column = value as Float64Array;
    rows ??= column.length;
    return column.subarray(Math.floor((k * rows) / ROW_PARTS), Math.floor(((k + 1) * rows) / ROW_PARTS));
  };
  return Array.from({ length: ROW_PARTS }, (_, k) => part(args, k) as Args);
}

/** For a kernel that takes some lists with an entry for each column, and then what all columns share. */
export function byColumns<Args extends [Float64Array[][], ...unknown[]]>([lists, ...shared]: Args): Args[] {
  const middle = Math.ceil(lists[0].length / 2);
  const part = (start: number, end?: number): Args => [lists.map((list) => list.slice(start, end)), ...shared] as Args;
  return middle < lists[0].length ? [part(0, middle), part(middle)] : [part(0)];
}
