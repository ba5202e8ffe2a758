import manifest from '../manifest.json' with { type: 'json' };

/** The pages that can be secure. The extension runs in no others. */
export const MATCHES = manifest.host_permissions;
