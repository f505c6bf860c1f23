// simd.wat in JavaScript, for a process that cannot have WebAssembly: V8 reserves 10 GB of address space for it,
// which `ulimit -v` may forbid.

/** Two columns and four others, the bytes of them to go over, and two rows of cells. */
type Tile = (...addresses: number[]) => void;

type RunningSum = (
  row: number,
  status: number,
  count: number,
  event: number,
  totals: number,
  ...pair: number[]
) => void;

/** Addresses and lengths are in bytes. */
export interface Loops {
  memory: { buffer: ArrayBuffer; grow(pages: number): unknown };
  multiply(to: number, a: number, b: number, length: number): void;
  addScaled(to: number, from: number, factor: number, length: number): void;
  /** Four columns, their four factors, and the length. */
  addFourScaled(to: number, ...rest: number[]): void;
  sumBackwards: RunningSum;
  sumForwards: RunningSum;
  scoreResiduals: RunningSum;
  addTile: Tile;
  addHalfTile: Tile;
  addRowTile: Tile;
  exp(at: number, length: number): void;
  negativeMagnitude(to: number, from: number, length: number): void;
  logistic(at: number, length: number): void;
  describe(at: number, length: number, origin: number, cells: number): void;
  total(at: number, length: number): number;
  product(at: number, length: number): number;
}

export function plainLoops(slotBytes: number, pageBytes: number): Loops {
  let heap = new Float64Array(0);
  const view = (at: number, length: number): Float64Array => heap.subarray(at / 8, (at + length) / 8);
  const slots = (at: number, length: number, count: number): Float64Array[] =>
    Array.from({ length: count }, (_, k) => view(at + k * slotBytes, length));
  const tileOf =
    (height: number, width: number): Tile =>
    (...addresses) => {
      const [start, end, ...rows] = addresses.slice(6);
      const columns = addresses.slice(0, 6).map((at) => view(at + start, end - start));
      columns.slice(0, height).forEach((a, j) =>
        columns.slice(2, 2 + width).forEach((b, k) => {
          let sum = 0;
          for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
          heap[rows[j] / 8 + k] += sum;
        }),
      );
    };
  function addScaled(to: number, from: number, factor: number, length: number): void {
    const [out, values] = [view(to, length), view(from, length)];
    for (let i = 0; i < out.length; i++) out[i] += factor * values[i];
  }
  const slot = slotBytes / 8;
  /**
   * `step` is given places in the heap, with each lane as a distance in it, and returns the new sum. Nothing is resident
   * here, so the pair of columns is always in the slots after the risk.
   */
  const runningSum =
    (
      direction: 1 | -1,
      step: (lane: number, sum: number, row: number, event: number, isEvent: number) => number,
    ): RunningSum =>
    (row, status, count, firstEvent, totals) => {
      const flags = new Uint8Array(heap.buffer, status, count);
      for (const lane of [0, 1]) {
        let sum = heap[totals / 8 + lane];
        let event = firstEvent / 8;
        for (let i = direction > 0 ? 0 : count - 1; i >= 0 && i < count; event += direction * flags[i], i += direction)
          sum = step(lane * slot, sum, row / 8 + i, event, flags[i]);
        heap[totals / 8 + lane] = sum;
      }
    };
  return {
    memory: {
      get buffer() {
        return heap.buffer;
      },
      grow: (pages) => (heap = new Float64Array(heap.length + (pages * pageBytes) / 8)),
    },
    multiply(to, a, b, length) {
      const [out, left, right] = [view(to, length), view(a, length), view(b, length)];
      for (let i = 0; i < out.length; i++) out[i] = left[i] * right[i];
    },
    addScaled,
    addFourScaled: (to, ...rest) => rest.slice(0, 4).forEach((from, k) => addScaled(to, from, rest[4 + k], rest[8])),
    sumBackwards: runningSum(-1, (lane, sum, row, event) => {
      sum += heap[row] * heap[row + slot + lane];
      heap[event + slot + lane] = sum * heap[event];
      return sum;
    }),
    sumForwards: runningSum(1, (lane, sum, row, event, isEvent) => {
      if (isEvent) sum += heap[event + lane];
      heap[row + slot + lane] = sum * heap[row];
      return sum;
    }),
    scoreResiduals: runningSum(1, (lane, sum, row, event, isEvent) => {
      const z = heap[row + slot + lane];
      const mean = heap[event + slot + lane];
      if (isEvent) sum += mean * heap[event];
      heap[row + slot + lane] = (isEvent ? z - mean : 0) + (sum * heap[row] - z * heap[row + 3 * slot]);
      return sum;
    }),
    addTile: tileOf(2, 4),
    addHalfTile: tileOf(2, 2),
    addRowTile: tileOf(1, 4),
    exp: (at, length) => view(at, length).set(view(at, length).map(Math.exp)),
    negativeMagnitude: (to, from, length) => view(to, length).set(view(from, length).map((value) => -Math.abs(value))),
    logistic(at, length) {
      const [eta, odds, response, mean, slope] = slots(at, length, 5);
      for (let i = 0; i < eta.length; i++) {
        const likelier = 1 / (1 + odds[i]);
        const other = odds[i] * likelier;
        mean[i] = eta[i] > 0 ? likelier : other;
        slope[i] = likelier * other;
        eta[i] *= response[i] - Number(eta[i] > 0);
        odds[i] = likelier;
        response[i] -= mean[i];
      }
    },
    describe(at, length, origin, cells) {
      const found = view(cells, 32);
      for (const value of view(at, length)) {
        found[0] = Math.min(found[0], value);
        found[1] = Math.max(found[1], value);
        found[2] += value - origin;
        found[3] += (value - origin) ** 2;
      }
    },
    total: (at, length) => view(at, length).reduce((sum, value) => sum + value, 0),
    product: (at, length) => view(at, length).reduce((product, value) => product * value, 1),
  };
}
