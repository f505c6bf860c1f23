import { Column, DefaultNamingStrategy } from 'typeorm';

export class SnakeCaseNames extends DefaultNamingStrategy {
  override columnName(property: string): string {
    return property.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

/** A count of log entries. The driver gives a bigint as text. */
export const LogSizeColumn = (): PropertyDecorator =>
  Column('bigint', { transformer: { from: Number, to: (size: number) => size } });

/** The order of insertion, which the database assigns. */
export const PositionColumn = (): PropertyDecorator => Column({ type: 'bigint', insert: false, update: false });

export const isoOrNull = (time: Date | null): string | null => time?.toISOString() ?? null;
