// The system takes longer to supply a long column than most loops take to fill it, so temporary ones are used again.

/** The collector may take them once the current fit has ended. */
let spare = new WeakRef<ArrayBuffer[]>([]);

/** Lends `count` columns whose contents are arbitrary. Nothing that `use` returns may refer to them. */
export function withScratch<T>(length: number, count: number, use: (...columns: Float64Array[]) => T): T {
  const free = spare.deref() ?? [];
  if (free.length === 0) spare = new WeakRef(free);
  const buffers = Array.from({ length: count }, () => {
    const buffer = free.pop();
    return buffer && buffer.byteLength >= 8 * length ? buffer : new ArrayBuffer(8 * length);
  });
  try {
    return use(...buffers.map((buffer) => new Float64Array(buffer, 0, length)));
  } finally {
    free.push(...buffers.reverse());
  }
}
