import type { ChooserActions, ChooserState, ChooserView, Problem } from '../model/chooser.ts';
import { DeviceList } from './device-list.ts';
import { button, element, setText, showDialog } from './dialog.ts';

/** Signal strengths change many times a second, faster than anyone reads. */
const REDRAW_MS = 100;

function describe(problem: Problem | undefined): [heading: string, advice: string] {
  if (!problem) return ['No devices found yet', 'Make sure that yours is switched on and near the gateway.'];
  if (problem === 'off')
    return ['Bluetooth is off on the gateway', 'Devices appear here once it is back on.'];
  if (typeof problem === 'string') {
    return ['The gateway has no Bluetooth adapter', 'Devices appear here once one is plugged in.'];
  }
  return [problem.isTokenRefusal ? 'Access was refused' : 'The gateway is unavailable', problem.message];
}

export function openChooserDialog(gateway: string, actions: ChooserActions): ChooserView {
  const confirm = (): void => {
    if (list.selected !== undefined) actions.choose(list.selected);
  };
  const connect = button('Connect', confirm, 'primary');
  const list = new DeviceList(() => (connect.disabled = list.selected === undefined), confirm);
  const [heading, advice] = [element('strong'), element('span')];
  const notice = element('div', { class: 'notice', 'aria-live': 'polite' }, heading, advice);
  const status = element('span', { class: 'status', role: 'status' });
  connect.disabled = true;

  const remove = showDialog({
    wish: 'connect to a Bluetooth device',
    subtitle: `Through the gateway at ${gateway}`,
    content: [element('div', { class: 'devices' }, list.listbox, notice)],
    footer: [status, button('Cancel', () => actions.cancel()), connect],
    onDismiss: () => actions.cancel(),
  });

  function draw({ candidates, problem, isConnected, isFull }: ChooserState): void {
    const listed = problem ? [] : candidates;
    const [headingText, adviceText] =
      listed.length > 0 || !(problem || isConnected) ? ['', ''] : describe(problem);
    list.update(listed);
    setText(heading, headingText);
    setText(advice, adviceText);
    notice.classList.toggle('problem', problem !== undefined);
    const scanning = isFull ? 'Too many devices to list all' : 'Scanning…';
    setText(status, problem ? '' : isConnected ? scanning : 'Reaching the gateway…');
  }

  let undrawn: ChooserState | undefined;
  let pause: ReturnType<typeof setTimeout> | undefined;

  function drawLatest(): void {
    pause = undrawn && setTimeout(drawLatest, REDRAW_MS);
    if (undrawn) draw(undrawn);
    undrawn = undefined;
  }

  return {
    update(state) {
      undrawn = state;
      if (!pause) drawLatest();
    },
    close() {
      clearTimeout(pause);
      remove();
    },
  };
}
