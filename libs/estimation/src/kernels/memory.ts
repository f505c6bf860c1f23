// WebAssembly reads only its own memory, so rows are copied into it a block at a time. Long columns that a fit makes and then
// reads many times are spared that: they get a memory of their own, which the collector takes with the last of them.
import { plainLoops, type Loops } from './plain-loops.js';
import { SIMD_BINARY } from './simd-binary.js';

/** Rows are taken in blocks that stay in the processor's cache while all work on them is done. */
export const BLOCK = 2048;
/** A little more than a block, so that slots do not compete for the same cache lines. simd.wat has it in bytes. */
export const SLOT = BLOCK + 8;
const PAGE = 8192;
/** Fewer values than this are not worth a memory, and more would pass the addresses that JavaScript has as integers. */
const RESIDENT_VALUES = { least: 2 ** 17, most: 2 ** 27 - 2 ** 22 };

/** A workspace may use the first `room` values of its heap. */
export interface Memory {
  loops: Loops;
  heap: Float64Array;
  bytes: Uint8Array;
  room: number;
}

const pagesFor = (values: number): number => Math.ceil(values / PAGE);

const viewed = (loops: Loops, room = loops.memory.buffer.byteLength / 8): Memory => ({
  loops,
  heap: new Float64Array(loops.memory.buffer),
  bytes: new Uint8Array(loops.memory.buffer),
  room,
});

let compiled: WebAssembly.Module | undefined;

/** Nothing, if the process has no WebAssembly or no address space left for it. */
function simdLoops(pages: WebAssembly.MemoryDescriptor): Loops | undefined {
  try {
    compiled ??= new WebAssembly.Module(Buffer.from(SIMD_BINARY, 'base64'));
    const rows = { memory: new WebAssembly.Memory(pages) };
    return new WebAssembly.Instance(compiled, { rows }).exports as unknown as Loops;
  } catch {
    return undefined;
  }
}

const sharedSimd = simdLoops({ initial: 64 });
let shared = viewed(sharedSimd ?? plainLoops(8 * SLOT, 8 * PAGE));
const homes = new WeakMap<ArrayBufferLike, Memory>();

/** One with room for so many values: that of the column, if it has its own. */
export function memoryFor(room: number, column?: Float64Array): Memory {
  const home = column && column.byteOffset >= 8 * room ? homes.get(column.buffer) : undefined;
  if (home && home.room >= room) return home;
  if (room > shared.room) {
    shared.loops.memory.grow(pagesFor(room - shared.room));
    shared = viewed(shared.loops);
  }
  return shared;
}

/** New columns of zeros, which are read in place if they are long enough for that to pay. */
export function residentColumns(count: number, length: number): Float64Array[] {
  // Enough for their sums of products, with those of a few dozen other columns.
  const room = SLOT * (2 * count + 100) + 4 * (count + 50) ** 2;
  const stride = BLOCK * Math.ceil(length / BLOCK) + (SLOT - BLOCK);
  const size = room + count * stride;
  const pages = pagesFor(size);
  const isWorthIt = sharedSimd && count * length >= RESIDENT_VALUES.least && size <= RESIDENT_VALUES.most;
  const loops = isWorthIt && simdLoops({ initial: pages, maximum: pages });
  if (!loops) return Array.from({ length: count }, () => new Float64Array(length));
  const home = viewed(loops, room);
  homes.set(home.heap.buffer, home);
  return Array.from({ length: count }, (_, j) => home.heap.subarray(room + j * stride, room + j * stride + length));
}
