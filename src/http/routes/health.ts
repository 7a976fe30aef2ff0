/** The routes that a worker has too. */
import { z } from 'zod';
import { readOverview } from '../../catalogue/overview.js';
import { route } from '../route.js';
import { checkReady, readBacklog } from './submit.js';

const answer = z.object({ status: z.literal('ok') });

export const HEALTH_ROUTES = [
  route({
    method: 'GET',
    url: '/healthz',
    summary: 'The process runs.',
    answer,
    handle: async () => ({ status: 'ok' }),
  }),
  route({
    method: 'GET',
    url: '/readyz',
    summary: 'The store answers, and has room.',
    answer,
    handle: ({ service }) => checkReady(service).then(() => ({ status: 'ok' })),
  }),
  route({
    method: 'GET',
    url: '/metrics',
    summary: 'Metrics for Prometheus.',
    answer: z.string(),
    answerType: 'text/plain; version=0.0.4',
    async handle({ service }) {
      const overview = await readBacklog(service)
        .then(() => readOverview(service.state))
        .catch(() => undefined);
      return service.metrics.text(overview);
    },
  }),
];
