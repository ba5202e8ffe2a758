import type { Candidate } from '@gattway/polyfill';
import { createOn } from '@gattway/polyfill/create';
import { webPlatform } from '@gattway/polyfill/platform';
import { openChooserDialog } from '@gattway/polyfill/ui/chooser-dialog';
import type { ChooserState } from '@gattway/polyfill/model/chooser';
import { api, BASE_URL } from '../api.ts';
import type { CreatedToken } from '../records.ts';
import { Exploration } from './exploration.ts';

const FIND_MS = 15_000;

/** What a token is for. With the address of a `device`, it reaches no other, and no chooser is shown. */
export interface Target {
  tenant: string;
  gateway?: string;
  device?: string;
}

/** The console's exploration, which goes on while the user looks at other screens. Fires `change`. */
class Visit extends EventTarget {
  target: Target | undefined;
  exploration: Exploration | undefined;

  start(target: Target): Exploration {
    this.end();
    let listed: Pick<ChooserState, 'candidates'> = { candidates: [] };
    const takeFirst = (candidates: Candidate[]): Candidate | undefined => {
      listed = { candidates };
      return candidates[0];
    };
    const token = async (): Promise<string> =>
      (await api<CreatedToken>('POST', 'explorer/token', target)).token;
    const options = target.device ? { choose: takeFirst, chooseTimeoutMs: FIND_MS } : {};
    // Only a chooser is told the labels, so this one is listened to.
    const bluetooth = createOn(webPlatform, { url: BASE_URL, token, ...options }, (...settings) => {
      const dialog = openChooserDialog(...settings);
      return { update: (state) => dialog.update((listed = state)), close: () => dialog.close() };
    });
    this.target = target;
    return (this.exploration = new Exploration(bluetooth, () => listed.candidates, this.#changed));
  }

  end(): void {
    this.exploration?.close();
    this.exploration = this.target = undefined;
    this.#changed();
  }

  readonly #changed = (): void => void this.dispatchEvent(new Event('change'));
}

export const visit = new Visit();
