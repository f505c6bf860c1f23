import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { go, href, type Query } from '../../address.js';
import { Field, Form } from '../../parts/form.js';

const FILTERS = [
  { name: 'action', label: 'Action', placeholder: 'run, or run.failed' },
  { name: 'actor', label: 'Actor', placeholder: 'a name' },
  { name: 'site', label: 'Site' },
  { name: 'plan', label: 'Plan' },
  { name: 'run', label: 'Run', placeholder: 'its id, short or whole' },
  { name: 'hash', label: 'Hash' },
  { name: 'since', label: 'From', isDate: true },
  { name: 'until', label: 'Before', isDate: true },
];

/** The part of an address that filters the log. */
export const filtersOf = (query: Query): Query => Object.fromEntries(FILTERS.map(({ name }) => [name, query[name]]));

/** Times are shown in the reader's zone, so a day starts there too. The coordinator would take it to start in UTC. */
export function startOfDay(date?: string): string | undefined {
  const start = new Date(`${date}T00:00`);
  return Number.isNaN(start.getTime()) ? date : start.toISOString();
}

const trimmed = (values: Query): Query =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value?.trim()]));

export function AuditFilters({ filters }: { filters: Query }): VNode {
  const fields = useRef<HTMLDivElement>(null);
  // The fields follow the address when it changes, and are otherwise left to whoever types in them.
  useLayoutEffect(() => {
    fields.current?.querySelectorAll('input').forEach((input) => (input.value = filters[input.name] ?? ''));
  }, [JSON.stringify(filters)]);
  return (
    <Form onSubmit={(values) => go('/audit', trimmed(values))}>
      <div class="filters" ref={fields}>
        {FILTERS.map(({ name, label, placeholder, isDate }) => (
          <Field label={label}>
            {(ties) =>
              isDate ? (
                <input {...ties} name={name} type="date" />
              ) : (
                <input {...ties} name={name} placeholder={placeholder} spellcheck={false} autocapitalize="off" />
              )
            }
          </Field>
        ))}
        <div class="actions">
          <button>Filter</button>
          {Object.values(filters).some(Boolean) && <a href={href('/audit')}>Clear</a>}
        </div>
      </div>
    </Form>
  );
}
