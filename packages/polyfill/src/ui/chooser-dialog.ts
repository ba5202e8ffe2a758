import type { ChooserActions, ChooserState, ChooserView } from '../model/chooser.ts';
import { DeviceList } from './device-list.ts';
import { button, element, setText, showDialog } from './dialog.ts';
import { whereabouts, type Look } from './look.ts';
import type { TextName } from '../texts.ts';

/** Signal strengths change many times a second, faster than anyone reads. */
const REDRAW_MS = 100;
/** A longer list gets a search field. */
const SHORT_LIST = 6;

/** Why no device can be chosen, however long the user looks. */
function deadEnd({ problem, access }: ChooserState): TextName | undefined {
  if (!problem) return access?.devices === 'none' ? 'noDevices' : undefined;
  if (typeof problem === 'string') return problem === 'off' ? 'off' : 'absent';
  if (problem.reason === 'TokenExpired') return 'expired';
  if (problem.reason === 'TokenMalformed') return 'noToken';
  return problem.isTokenRefusal ? 'refused' : 'offline';
}

export function openChooserDialog(look: Look, host: string, actions: ChooserActions): ChooserView {
  const { text } = look;
  const confirm = (): void => list.selected && actions.choose(list.selected.candidate.id);
  const connect = button(text('connect'), confirm, 'primary');
  const list = new DeviceList(look, () => (connect.disabled = !list.selected), confirm);
  const [heading, advice, cause] = [element('strong'), element('span'), element('small')];
  const notice = element('div', { class: 'notice', 'aria-live': 'polite' }, heading, advice, cause);
  const search = element('input', { type: 'search', hidden: '', autocomplete: 'off', spellcheck: 'false' });
  const subtitle = new Text();
  const status = element('span', { class: 'status', role: 'status' });
  let latest: ChooserState;
  let isDrawn = false;
  let pause: ReturnType<typeof setTimeout> | undefined;

  connect.disabled = true;
  search.oninput = draw;
  search.onkeydown = (event) => {
    if (event.isComposing || !/^(Enter|ArrowDown|PageDown)$/.test(event.key) || !list.shown[0]) return;
    list.listbox.focus();
    list.press(event);
  };

  const remove = showDialog({
    look,
    title: text('title'),
    subtitle,
    // The search field is below the list, so that no row moves when it appears.
    content: [
      element('div', { class: 'devices' }, element('div', { class: 'list' }, list.listbox, notice), search),
    ],
    footer: [status, button(text('cancel'), () => actions.cancel()), connect],
    onDismiss: () => actions.cancel(),
  });

  function draw(): void {
    const { problem, access, isConnected, isFull } = latest;
    const end = deadEnd(latest);
    const candidates = end ? [] : latest.candidates;
    const count = candidates.length;
    list.update(candidates, search.value);

    const empty = text('empty') + (access?.devices === 'some' ? ` ${text('limited')}` : '');
    const vacancy = count > 0 ? text('noMatch') : isConnected ? empty : '';
    const [first = '', ...rest] = (end ? text(end) : list.shown[0] ? '' : vacancy).split('\n');
    setText(heading, first);
    setText(advice, rest.join(' '));
    setText(cause, typeof problem === 'object' ? problem.message : '');
    notice.classList.toggle('problem', !!end);
    connect.hidden = !!end;
    search.hidden = !!end || (search.hidden && count <= SHORT_LIST);
    search.placeholder = text('search', { count });
    setText(subtitle, whereabouts(look, host, access?.gateway));
    setText(status, end ? '' : text(!isConnected ? 'reaching' : isFull ? 'full' : 'scanning'));
  }

  function drawLatest(): void {
    pause = isDrawn ? undefined : setTimeout(drawLatest, REDRAW_MS);
    if (!isDrawn) draw();
    isDrawn = true;
  }

  return {
    update(state) {
      latest = state;
      isDrawn = false;
      if (!pause) drawLatest();
    },
    close() {
      clearTimeout(pause);
      remove();
    },
  };
}
