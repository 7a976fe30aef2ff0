/** A search engine as the target of a run without `--state`. */
import type { SearchSettings } from '../../search/settings.js';
import type { Load } from '../load.js';
import type { CatalogueName } from '../target.js';
import { addressOf } from './address.js';
import { CatalogueIndex } from './catalogue-index.js';
import { Engine } from './engine.js';
import { openOverwrite } from './overwrite.js';
import { openRebuild } from './rebuild.js';

export async function openSearchLoad(
  url: string,
  run: CatalogueName & { full?: boolean },
  settings: SearchSettings,
  warn: (message: string) => void,
): Promise<Load> {
  const index = new CatalogueIndex(new Engine(addressOf(url), warn), run, settings);
  return run.full ? openRebuild(index) : openOverwrite(index);
}
