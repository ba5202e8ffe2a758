import * as v from 'valibot';

/**
 * What the result of a hello gains when its `origin` was honoured. It is not in `RESULTS`, which every page
 * downloads.
 */
export const siteEcho = v.object({ origin: v.optional(v.string()) });
export type SiteEcho = v.InferOutput<typeof siteEcho>;
