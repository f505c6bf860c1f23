import { createCipheriv, createHmac, type Cipher } from 'node:crypto';
import { canonicalJson } from '#protocol';

const BLOCK = Buffer.alloc(4096);

export const keyedHash = (secret: Uint8Array, about: object): Buffer =>
  createHmac('sha256', secret).update(canonicalJson(about)).digest();

/** Random numbers that a key fixes, and that nobody can foresee without it: AES in counter mode. */
export class Draws {
  private readonly cipher: Cipher;
  private block = new DataView(new ArrayBuffer(0));
  private used = 0;
  private spareNormal = NaN;

  constructor(key: Uint8Array) {
    this.cipher = createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
  }

  /** Never 0 or 1. */
  uniform(): number {
    if (this.used === this.block.byteLength) {
      const { buffer, byteOffset, length } = this.cipher.update(BLOCK);
      this.block = new DataView(buffer as ArrayBuffer, byteOffset, length);
      this.used = 0;
    }
    this.used += 4;
    return (this.block.getUint32(this.used - 4) + 0.5) / 2 ** 32;
  }

  /** Marsaglia's polar method, which gives two at a time. */
  normal(): number {
    const spare = this.spareNormal;
    this.spareNormal = NaN;
    if (!Number.isNaN(spare)) return spare;
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const square = x * x + y * y;
      if (square >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      this.spareNormal = y * scale;
      return x * scale;
    }
  }

  /** From the gamma distribution with mean 1 and this variance (Marsaglia and Tsang, 2000). */
  gamma(variance: number): number {
    if (variance > 1) return (1 + variance) * this.gamma(variance / (1 + variance)) * this.uniform() ** variance;
    const d = 1 / variance - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const x = this.normal();
      const root = 1 + c * x;
      if (root <= 0) continue;
      const cube = root * root * root;
      const square = x * x;
      const u = this.uniform();
      if (u < 1 - 0.0331 * square * square || Math.log(u) < square / 2 + d * (1 - cube + Math.log(cube))) {
        return d * cube * variance;
      }
    }
  }

  /** Up to `count` different ones. It reorders `rows`. */
  pick(rows: Int32Array, count: number): Int32Array {
    for (let k = 0; k < Math.min(count, rows.length); k++) {
      const other = k + Math.floor(this.uniform() * (rows.length - k));
      const picked = rows[other];
      rows[other] = rows[k];
      rows[k] = picked;
    }
    return rows.subarray(0, count);
  }
}
