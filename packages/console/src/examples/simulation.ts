// Tells the reader when the gateway that serves this page has simulated devices.
const NOTES: Record<string, string> = {
  all: 'These devices are simulated. The gateway makes up their readings, and uses no Bluetooth hardware.',
  some: 'Some of these devices are simulated: the gateway runs a simulator beside its radios.',
};

async function showNote(): Promise<void> {
  const response = await fetch('../../healthz');
  const { simulated = '' } = (await response.json()) as { simulated?: string };
  const textContent = NOTES[simulated];
  if (!textContent) return;
  const note = Object.assign(document.createElement('p'), { className: 'simulated', textContent });
  document.querySelector('.about')?.after(note);
}

// A gateway that does not answer shows itself when the page is used.
showNote().catch(() => undefined);
