import { html, nothing } from 'lit';
import { isInsecure } from '../addresses.ts';
import type { JoinableGateway } from '../records.ts';
import { site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { showDialog } from '../ui/dialog.ts';
import { loopbackWarning } from '../ui/loopback-warning.ts';
import { Screen } from '../ui/part.ts';
import { badge, notice } from '../ui/pieces.ts';

const INSECURE =
  'This hub is not on https, so the command lets the key and all traffic cross the network unencrypted.';

/** Tells whoever has pasted the command that it worked. */
class JoinState extends Screen {
  declare name: string;

  override render(): unknown {
    const isOnline = site.gateways.some(({ name, online }) => name === this.name && online);
    return isOnline ? badge('good', 'It has joined') : badge('plain', 'Waiting for it to join…');
  }
}

customElements.define('gw-join-state', JoinState);

export function showJoinCommand({ name, key }: JoinableGateway): void {
  const url = site.publicUrl;
  const hub = `--hub ${url}${isInsecure(url) ? ' --hub-allow-insecure' : ''}`;
  // The shell runs `echo` itself, so the key is in no process's arguments, and not in sudo's log.
  const service = `echo ${key} | sudo gattway service install ${hub} --hub-key-file -`;
  showDialog(
    `Connect ${name}`,
    html`
      <p>
        Install Gattway on the machine that has the adapter, and paste one of these there. It dials out, so it
        needs no open port. The key is shown this once.
      </p>
      ${copyable('As a service, such as on a Raspberry Pi', service)}
      ${copyable('In a terminal, until you close it', `GATTWAY_HUB_KEY=${key} gattway serve ${hub}`)}
      ${isInsecure(url) ? notice('warn', INSECURE) : nothing} ${loopbackWarning()}
      <gw-join-state role="status" .name=${name}></gw-join-state>
    `,
  );
}
