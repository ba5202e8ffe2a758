import { html, nothing } from 'lit';
import { isInsecure } from '../addresses.ts';
import { api, path } from '../api.ts';
import { site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { confirmThen, formDialog, showDialog } from '../ui/dialog.ts';
import { textField } from '../ui/form.ts';
import { loopbackWarning } from '../ui/loopback-warning.ts';
import { Screen } from '../ui/part.ts';
import { badge, notice } from '../ui/pieces.ts';
import { toast } from '../ui/toast.ts';

const INSECURE =
  'This gateway is not on https, so the command lets the key and all traffic cross the network unencrypted.';

interface AddedSatellite {
  name: string;
  key: string;
}

/** Tells whoever has pasted the command that it worked. */
class SatelliteState extends Screen {
  declare name: string;

  override render(): unknown {
    const radio = site.gateways.flatMap(({ radios = [] }) => radios).find(({ name }) => name === this.name);
    return radio?.state === 'ready'
      ? badge('good', 'It has joined')
      : badge('plain', 'Waiting for it to join…');
  }
}

customElements.define('gw-satellite-state', SatelliteState);

export function addSatellite(): void {
  formDialog({
    title: 'Add a satellite',
    verb: 'Add',
    body: textField({
      name: 'name',
      label: 'Name',
      placeholder: 'upstairs',
      required: true,
      hint: 'A satellite is another machine, which lends this gateway its Bluetooth adapter.',
    }),
    async submit(values) {
      const added = await api<AddedSatellite>('POST', 'satellites', { name: values.text('name') });
      await site.reload();
      return () => showCommand(added);
    },
  });
}

function showCommand({ name, key }: AddedSatellite): void {
  const url = site.publicUrl;
  const target = `${url}${isInsecure(url) ? ' --satellite-allow-insecure' : ''}`;
  // The shell runs `echo` itself, so the key is in no process's arguments, and not in sudo's log.
  const service = `echo ${key} | sudo gattway service install --satellite ${target} --satellite-key-file -`;
  showDialog(
    `Connect ${name}`,
    html`
      <p>Install Gattway on the other machine, and paste one of these there. The key is shown this once.</p>
      ${copyable('As a service, such as on a Raspberry Pi', service)}
      ${copyable('In a terminal, until you close it', `GATTWAY_SATELLITE_KEY=${key} gattway satellite run ${target}`)}
      ${isInsecure(url) ? notice('warn', INSECURE) : nothing} ${loopbackWarning()}
      <gw-satellite-state role="status" .name=${name}></gw-satellite-state>
    `,
  );
}

export function deleteSatellite(name: string): void {
  confirmThen(
    `Delete ${name}?`,
    'Its key stops working, its devices are disconnected, and those that are pinned to it are unpinned.',
    'Delete',
    async () => {
      await api('DELETE', path`satellites/${name}`);
      await site.reload();
      toast(`Deleted ${name}`);
    },
  );
}
