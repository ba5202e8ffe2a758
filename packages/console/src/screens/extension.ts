import { html } from 'lit';
import { showDialog } from '../ui/dialog.ts';

export function showExtension(): void {
  showDialog(
    'Browser extension',
    html`
      <p>It gives Web Bluetooth to sites that have no Gattway tag, in Firefox and Chrome on a computer.</p>
      <div class="actions">
        <a class="button primary" href="gattway-extension.zip" download>Download the extension</a>
      </div>
      <p>
        <b>Firefox:</b> open <code>about:debugging</code>, then This Firefox and Load Temporary Add-on, and
        pick the zip. It is not signed, so it stays only until Firefox quits.
      </p>
      <p>
        <b>Chrome:</b> unpack the zip. Open <code>chrome://extensions</code>, switch on Developer mode, press
        Load unpacked, and pick the folder.
      </p>
      <p>
        Its options then ask for this server's address and a token. Make a new one with
        <b>For the browser extension</b> ticked.
      </p>
    `,
  );
}
