import type { Command } from 'commander';

export function addFilterCommand(_program: Command): void {}
