import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

/** A form's values by name. Empty ones are left out. */
export type Values = Record<string, string | undefined>;

interface FormProps {
  onSubmit(values: Values): unknown;
  kind?: string;
  children: ComponentChildren;
}

export function Form({ onSubmit, kind, children }: FormProps): VNode {
  function submit(event: SubmitEvent): void {
    event.preventDefault();
    const entries = [...new FormData(event.target as HTMLFormElement)].filter(([, value]) => value !== '');
    onSubmit(Object.fromEntries(entries) as Values);
  }
  return (
    <form class={kind} onSubmit={submit}>
      {children}
    </form>
  );
}

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  /** The control, given the attributes that tie it to its label and hint. */
  children(ties: { id: string; 'aria-describedby'?: string }): VNode;
}

export function Field({ label, hint, children }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface TextProps {
  label: string;
  hint?: ComponentChildren;
  placeholder?: string;
  isNumber?: boolean;
  value: string;
  onChange(value: string): void;
}

export function TextField({ label, hint, placeholder, isNumber, value, onChange }: TextProps): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <input
          {...ties}
          {...(isNumber ? { type: 'number', step: 'any', min: 0 } : { spellcheck: false, autocapitalize: 'off' })}
          placeholder={placeholder}
          value={value}
          onInput={({ currentTarget }) => onChange(currentTarget.value)}
        />
      )}
    </Field>
  );
}

interface ChoiceProps {
  label: string;
  hint?: ComponentChildren;
  name?: string;
  value?: string;
  options: (readonly [value: string, label: string])[];
  onChange?(value: string): void;
}

/** Options that are their own labels, after one for nothing. */
export const optionsOf = (values: string[]): [string, string][] =>
  [...new Set(['', ...values])].map((value) => [value, value || 'Choose…']);

export function Choice({ label, hint, name, value, options, onChange }: ChoiceProps): VNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <select {...ties} name={name} onChange={({ currentTarget }) => onChange?.(currentTarget.value)}>
          {options.map(([option, text]) => (
            <option key={option} value={option} selected={option === value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function Tick(props: { checked: boolean; onChange(on: boolean): void; children: ComponentChildren }): VNode {
  return (
    <label class="tick">
      <input
        type="checkbox"
        checked={props.checked}
        onChange={({ currentTarget }) => props.onChange(currentTarget.checked)}
      />
      {props.children}
    </label>
  );
}

export const toggled = (list: string[], item: string, on: boolean): string[] =>
  on ? [...list, item] : list.filter((other) => other !== item);

interface TicksProps {
  label: string;
  options: string[];
  /** In the order in which they were ticked. */
  chosen: string[];
  onChange(chosen: string[]): void;
  children?: ComponentChildren;
}

export function Ticks({ label, options, chosen, onChange, children }: TicksProps): VNode {
  return (
    <fieldset class="ticks">
      <legend>{label}</legend>
      {options.map((option) => (
        <Tick checked={chosen.includes(option)} onChange={(on) => onChange(toggled(chosen, option, on))}>
          {option}
        </Tick>
      ))}
      {children}
    </fieldset>
  );
}
