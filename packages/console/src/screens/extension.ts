import { html } from 'lit';
import { showDialog } from '../ui/dialog.ts';
import { facts } from '../ui/pieces.ts';

export function showExtension(): void {
  showDialog(
    'Browser extension',
    html`
      <p>It gives Web Bluetooth to sites that have no Gattway tag, in Firefox and Chrome on a computer.</p>
      <div class="actions">
        <a class="button primary" href="gattway-extension.zip" download>Download the extension</a>
      </div>
      ${facts([
        [
          'Firefox',
          html`Open <code>about:debugging</code>, then This Firefox and Load Temporary Add-on, and pick the
            zip. Unless Mozilla has signed it, it stays only until Firefox quits.`,
        ],
        [
          'Chrome',
          html`Unpack the zip. Open <code>chrome://extensions</code>, switch on Developer mode, press Load
            unpacked, and pick the folder.`,
        ],
      ])}
      <p>
        Its options then ask for this server's address and a token. Make a new one with
        <b>For the browser extension</b> ticked.
      </p>
    `,
  );
}
