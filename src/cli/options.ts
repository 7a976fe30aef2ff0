/** What the commands' options have in common. */
import { InvalidArgumentError, Option } from 'commander';

/** An option that can also be set as `INGEST_<NAME>`. */
export function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`INGEST_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
