/** What the commands' options have in common. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UserError } from '../common/user-error.js';

/** An option that can also be set as `INGEST_<NAME>`. */
export function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.env(`INGEST_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

/** A setting without a value. Commander alone would take its variable for a yes, whatever it holds. */
export function addSwitch(command: Command, flags: string, description: string): Command {
  const option = setting(flags, description);
  return command.addOption(option).on(`optionEnv:${option.name()}`, () => {
    const text = process.env[option.envVar ?? ''] ?? '';
    const on = /^(true|1|yes|on)$/i.test(text);
    if (!on && !/^(false|0|no|off|)$/i.test(text))
      throw new UserError(`${option.envVar} "${text}" is not valid. Expected true or false.`);
    command.setOptionValueWithSource(option.attributeName(), on !== option.negate, on ? 'env' : 'default');
  });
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
