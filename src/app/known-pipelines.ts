import { basename, extname } from 'node:path';
import type { PipelineFor } from '../catalogue/jobs/job.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { presetNames } from '../pipeline/spec/presets.js';
import { openPipeline, type PipelineOptions } from './options.js';

/** The service's own pipeline, also by its file's bare name, and the presets. A caller can never name another file. */
export function knownPipelines(options: PipelineOptions): PipelineFor {
  const own = options.pipeline;
  const ownNames = own === undefined ? [] : [own, basename(own), basename(own, extname(own))];
  const loaded = new Map<string, Pipeline>();
  return async (name, language) => {
    const isOwn = name === undefined || ownNames.includes(name);
    if (!isOwn && !presetNames().includes(name)) return undefined;
    const chosen = { ...options, language, pipeline: isOwn ? own : name };
    const key = `${language} ${chosen.pipeline}`;
    if (!loaded.has(key)) loaded.set(key, await openPipeline(chosen));
    return loaded.get(key);
  };
}
