// Tells the reader when their token is missing or has run out. This is the one part of the examples that uses
// `navigator.bluetooth.gattway`, which is not in the specification.
const NEW_LINK = 'Ask whoever runs the gateway for a new link, and open it here.';
const EXPLANATIONS: Record<string, string> = {
  TokenExpired: `Your access has expired. ${NEW_LINK}`,
  TokenMalformed:
    'You have no access yet. Open the whole link that you were given, with the part after the #.',
};

interface Client extends EventTarget {
  error: Error | null;
}

const client = (navigator.bluetooth as { gattway?: Client } | undefined)?.gattway;
const notice = Object.assign(document.createElement('p'), { className: 'access', role: 'alert' });
document.querySelector('.about')?.after(notice);

client?.addEventListener('statechange', () => {
  const { error } = client;
  const { reason = '' } = (error?.cause ?? {}) as { reason?: string };
  const isRefusal = error?.name === 'SecurityError';
  const text = isRefusal ? (EXPLANATIONS[reason] ?? `${error.message} ${NEW_LINK}`) : '';
  if (notice.textContent !== text) notice.textContent = text;
});
// The first call tries the token, so the reader need not press anything to learn of a refusal.
if (client) navigator.bluetooth.getAvailability().catch(() => undefined);
