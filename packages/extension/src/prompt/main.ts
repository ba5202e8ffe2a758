import type { ChooserView } from '@gattway/polyfill/model/chooser';
import { openChooserDialog } from '@gattway/polyfill/ui/chooser-dialog';
import { button, element, showDialog } from '@gattway/polyfill/ui/dialog';
import type { Look } from '@gattway/polyfill/ui/look';
import { askToPair } from '@gattway/polyfill/ui/pairing-dialog';
import { askToScan } from '@gattway/polyfill/ui/scan-prompt';
import { GattwayError } from '@gattway/protocol';
import {
  PROMPT_PORT,
  type Answer,
  type Asking,
  type FromPrompt,
  type Question,
  type ToPrompt,
  type WireChooserState,
} from '../prompt-messages.ts';
import { fillWindow } from './fill-window.ts';
import { guardInput } from './input-guard.ts';
import { lookFor, shorten } from './wording.ts';

const port = chrome.runtime.connect({ name: PROMPT_PORT + location.hash.slice(1) });
const openOptions = button('Open options', () => void leaveForOptions());
let chooser: ChooserView | undefined;

port.onDisconnect.addListener(() => window.close());
port.onMessage.addListener((message: ToPrompt) => {
  if ('state' in message) update(message.state);
  else show(message.question, message.asking);
});

function answer(value?: Answer): void {
  port.postMessage({ answer: value } satisfies FromPrompt);
}

/** The request ends, since its session would go on with the old settings. */
async function leaveForOptions(): Promise<void> {
  await chrome.runtime.openOptionsPage();
  answer();
}

function show(question: Question, { origin, topOrigin, host, gateway }: Asking): void {
  const look = lookFor(origin);
  openOptions.hidden = !!host;
  if (!host) {
    explainSetUp(look);
  } else if (question.kind === 'chooser') {
    chooser = openChooserDialog(look, host, { choose: answer, cancel: () => answer() });
  } else if (question.kind === 'scan') {
    void askToScan(look, host, gateway).then(answer);
  } else {
    // The background withdraws the question by closing the window.
    void askToPair(look, { ...question.request, signal: new AbortController().signal }).then(answer);
  }

  const dialog = fillWindow();
  if (topOrigin) {
    const top = element('strong', {}, shorten(topOrigin));
    dialog
      .querySelector('#subtitle')
      ?.prepend(element('span', {}, 'It is embedded in a page of ', top, '. '));
  }
  dialog.querySelector('footer')?.append(openOptions);
  guardInput(dialog);
}

function explainSetUp(look: Look): void {
  showDialog({
    look,
    title: look.text('title'),
    subtitle: 'Gattway has no gateway yet.',
    content: [
      element(
        'p',
        { class: 'text' },
        'Run “gattway share” on a computer that is near the device, and paste its URL into the options. ' +
          'Then try again on the site.',
      ),
    ],
    footer: [button(look.text('cancel'), () => answer())],
    onDismiss: () => answer(),
  });
}

function update({ problem, ...rest }: WireChooserState): void {
  if (!chooser) return;
  const isError = typeof problem === 'object';
  openOptions.hidden = !isError && rest.access?.devices !== 'none';
  chooser.update({ ...rest, problem: isError ? GattwayError.fromWire(problem) : problem });
}
