/** Gambio's connector sets up an importer before it pushes. There is nothing to set up here, so it is told to go on. */
import { z } from 'zod';
import { route } from '../route.js';

export const GAMBIO_ROUTES = [
  route({
    method: 'GET',
    url: '/importer/configs',
    summary: "An empty list, without which Gambio's connector does not push.",
    answer: z.array(z.never()),
    handle: async () => [],
  }),
  route({
    method: 'POST',
    url: '/importer/config',
    summary: "Lets Gambio's connector finish its setup. The body holds the secret, and is neither kept nor logged.",
    answer: z.object({}),
    handle: async () => ({}),
  }),
];
