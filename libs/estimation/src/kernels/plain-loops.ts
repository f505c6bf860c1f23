// simd.wat in JavaScript, for a process that cannot have WebAssembly: V8 reserves 10 GB of address space for it,
// which `ulimit -v` may forbid.

type Tile = (left: number, right: number, length: number, upperRow: number, lowerRow: number) => void;

/** Addresses and lengths are in bytes. */
export interface Loops {
  memory: { buffer: ArrayBuffer; grow(pages: number): unknown };
  multiply(to: number, a: number, b: number, length: number): void;
  addScaled(to: number, from: number, factor: number, length: number): void;
  accumulate(to: number, a: number, b: number, length: number, step: number, total: number): number;
  pick(to: number, from: number, indices: number, length: number): void;
  place(to: number, from: number, indices: number, length: number): void;
  addTile: Tile;
  addHalfTile: Tile;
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
    (width: number): Tile =>
    (left, right, length, upperRow, lowerRow) =>
      slots(left, length, 2).forEach((a, j) =>
        slots(right, length, width).forEach((b, k) => {
          let sum = 0;
          for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
          heap[(j === 0 ? upperRow : lowerRow) / 8 + k] += sum;
        }),
      );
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
    addScaled(to, from, factor, length) {
      const [out, values] = [view(to, length), view(from, length)];
      for (let i = 0; i < out.length; i++) out[i] += factor * values[i];
    },
    accumulate(to, a, b, length, step, total) {
      for (let i = step < 0 ? length - 8 : 0; i >= 0 && i < length; i += step)
        heap[(to + i) / 8] = total += heap[(a + i) / 8] * heap[(b + i) / 8];
      return total;
    },
    pick: (to, from, indices, length) =>
      new Int32Array(heap.buffer, indices, length / 8).forEach(
        (index, k) => (heap[to / 8 + k] = heap[from / 8 + index]),
      ),
    place: (to, from, indices, length) =>
      new Int32Array(heap.buffer, indices, length / 8).forEach(
        (index, k) => (heap[to / 8 + index] = heap[from / 8 + k]),
      ),
    addTile: tileOf(4),
    addHalfTile: tileOf(2),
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
