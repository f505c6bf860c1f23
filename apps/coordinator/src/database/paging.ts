import { LessThan, type EntityManager, type EntityTarget, type FindOperator } from 'typeorm';
import { notFound } from '../http/index.js';

/** The condition for rows older than the one with the id `before`. */
export async function olderThan(
  manager: EntityManager,
  entity: EntityTarget<{ id: string; position: string }>,
  before?: string,
): Promise<{ position?: FindOperator<string> }> {
  if (before === undefined) return {};
  const row = await manager.findOneBy(entity, { id: before });
  if (!row) throw notFound('item', before);
  return { position: LessThan(row.position) };
}
