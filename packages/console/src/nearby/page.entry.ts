// The page that `gattway share` links to. It needs a link's token, and no sign-in.
import { createBluetooth, type Candidate, type Choice } from '@gattway/polyfill';
import { followLinks } from '@gattway/polyfill/link-token';
import { RPC_PATH } from '@gattway/protocol';
import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { explain } from '../explorer/errors.ts';
import { Exploration } from '../explorer/exploration.ts';
import { Part } from '../ui/part.ts';
import { badge, empty, heading, notice, twoLines } from '../ui/pieces.ts';
import { signalMeter } from '../ui/signal.ts';
import { Sightings, type Sighting } from './sightings.ts';

const GATEWAY = new URL('..', location.href);
const REDRAW_MS = 1000;
const RETRY_MS = 3000;
const FIND_MS = 15_000;
const LISTING_MS = 86_400_000;

const NEW_LINK = 'Ask whoever runs the gateway for a new link, and open it here.';
const REFUSALS: Record<string, string> = {
  TokenExpired: `This link has expired. ${NEW_LINK}`,
  TokenMalformed: 'Open the whole link that you were given, with the part after the #.',
};

class Nearby extends Part {
  readonly #bluetooth = createBluetooth({
    url: GATEWAY,
    token: followLinks(new URL(`.${RPC_PATH}`, GATEWAY).href.replace('http', 'ws'), () => this.#list()),
    choose: (candidates) => this.#choose(candidates),
    chooseTimeoutMs: LISTING_MS,
  });
  readonly #exploration = new Exploration(
    this.#bluetooth,
    () => this.#sightings.candidates,
    () => this.requestUpdate(),
  );
  #sightings = new Sightings();
  #wanted: Sighting | undefined;
  #problem: string | undefined;
  #isRefused = false;
  #turn = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  override firstUpdated(): void {
    this.#bluetooth.onadvertisementreceived = (event) => this.#sightings.hear(event);
    setInterval(() => this.#wanted ?? this.requestUpdate(), REDRAW_MS);
    this.#list();
  }

  override render(): unknown {
    return html`
      ${heading('Nearby devices', `Within reach of the gateway at ${GATEWAY.host}.`)}
      ${this.#problem ? notice('bad', this.#problem) : nothing} ${this.#isRefused ? nothing : this.#body()}
    `;
  }

  #body(): unknown {
    if (this.#exploration.hasDevice) return this.#exploration.render(() => this.#list());
    if (this.#wanted) return html`<p class="loading" role="status">Connecting…</p>`;
    const sightings = this.#sightings.list();
    if (sightings.length === 0) {
      const advice =
        'A device shows here when it is awake, not connected to a phone, and allowed by your link.';
      return empty('devices', 'Looking for devices…', advice);
    }
    return html`<ul class="card flush nearby" aria-label="Devices">
        ${repeat(
          sightings,
          ({ id }) => id,
          (sighting) => html`<li>${this.#row(sighting)}</li>`,
        )}
      </ul>
      <p class="muted">Pick a device to read, write and plot its values.</p>`;
  }

  #row(sighting: Sighting): TemplateResult {
    const { name, label, rssi, summary, busy } = sighting;
    return html`<button @click=${() => this.#explore(sighting)}>
      ${twoLines([label, name].filter(Boolean).join(' · ') || 'Unnamed device', summary)}
      ${busy ? badge('warn', 'In use') : nothing}
      <small>${rssi === undefined ? nothing : signalMeter(rssi)}</small>
    </button>`;
  }

  /** While nothing is wanted, the request stays open and only feeds the list. */
  #choose(candidates: Candidate[]): Choice {
    if (this.#wanted) return candidates.find(({ id }) => id === this.#wanted?.id);
    this.#sightings.candidates = candidates;
    this.requestUpdate();
    return undefined;
  }

  #list(problem?: string): void {
    this.#sightings = new Sightings();
    this.#request(undefined, problem);
    // A token that may not scan still lists the devices, without what they broadcast.
    this.#bluetooth
      .requestLEScan({ acceptAllAdvertisements: true, keepRepeatedDevices: true })
      .catch(() => undefined);
  }

  #explore(sighting: Sighting): void {
    this.#request(sighting);
    this.#timer = setTimeout(() => this.#list('That device is no longer heard.'), FIND_MS);
  }

  /** A new session ends the earlier request and the scan, which leaves the radio to the connection. */
  #request(wanted: Sighting | undefined, problem?: string): void {
    const turn = ++this.#turn;
    clearTimeout(this.#timer);
    this.#exploration.close();
    this.#wanted = wanted;
    this.#problem = problem;
    this.#isRefused = false;
    this.requestUpdate();
    this.#exploration.choose().then(
      () => turn === this.#turn && clearTimeout(this.#timer),
      (error: Error) => turn === this.#turn && this.#fail(error),
    );
  }

  #fail(error: Error): void {
    clearTimeout(this.#timer);
    const { reason = '' } = (error.cause ?? {}) as { reason?: string };
    this.#wanted = undefined;
    this.#sightings = new Sightings();
    this.#isRefused = error.name === 'SecurityError';
    this.#problem = this.#isRefused ? (REFUSALS[reason] ?? `${explain(error)} ${NEW_LINK}`) : explain(error);
    if (!this.#isRefused) this.#timer = setTimeout(() => this.#list(), RETRY_MS);
    this.requestUpdate();
  }
}

customElements.define('gw-nearby', Nearby);
