// An important rule for :host outranks any of the page's. Sizes are in px, since rem is the page's to set.
export const STYLES = `
:host { all: initial !important; display: contents !important; }
:host::before, :host::after { content: none !important; }
* { box-sizing: border-box; -webkit-tap-highlight-color: transparent; }
dialog {
  --surface: #fff; --text: #1a1d23; --muted: #5b6472; --line: #dde1e7; --hover: #f2f4f7;
  --accent: #1a5fd6; --on-accent: #fff; --danger: #b3261e;
  color-scheme: light dark; width: 440px; max-width: calc(100% - 24px); max-height: calc(100% - 24px);
  padding: 0; border: 1px solid var(--line); border-radius: 16px; background: var(--surface); color: var(--text);
  box-shadow: 0 16px 48px #0004; font: 14px/1.4 system-ui, sans-serif; overflow-wrap: anywhere; outline: 0;
}
dialog[open] { display: flex; flex-direction: column; }
@supports (color: lch(from red l c h)) {
  dialog[style] { --on-accent: lch(from var(--accent) calc((49.5 - l) * 999) 0 0); }
}
dialog::backdrop { background: #0b0e1480; }
header { padding: 20px 20px 16px; }
h2 { margin: 0 0 4px; font-size: 17px; line-height: 1.3; font-weight: 600; }
p { margin: 0; color: var(--muted); }
.text { padding: 0 20px 4px; color: inherit; }
.passkey {
  margin: 0 20px; padding: 8px; border: 1px solid var(--line); border-radius: 10px; background: var(--hover);
  color: inherit; font: 600 28px/1.4 system-ui, sans-serif; letter-spacing: 6px; text-align: center;
}
.devices { display: flex; flex-direction: column; flex: 0 1 412px; min-height: 140px; border-block: 1px solid var(--line); }
.list { position: relative; flex: 1; }
[type=search] {
  margin: 8px 20px; padding: 0 12px; height: 44px; border: 1px solid var(--line); border-radius: 10px;
  background: var(--hover); color: inherit; font: 16px system-ui, sans-serif; appearance: none;
}
::placeholder { color: var(--muted); opacity: 1; }
[role=listbox], .notice { position: absolute; inset: 0; }
[role=listbox] { padding: 8px; overflow-y: auto; overscroll-behavior: contain; overflow-anchor: none; outline: 0; }
[role=option] {
  display: flex; align-items: center; gap: 10px; height: 52px; padding: 0 12px; contain: strict; border-radius: 10px;
  cursor: pointer; -webkit-user-select: none; user-select: none; touch-action: manipulation;
}
@media (hover: hover) { [role=option]:hover, button:hover { background: var(--hover); } }
[role=option][aria-selected=true] { background: color-mix(in srgb, var(--accent) 12%, var(--surface)); outline: 1px solid var(--accent); outline-offset: -1px; }
:focus-visible > [role=option][aria-selected=true] { outline-width: 2px; outline-offset: -2px; }
.device { flex: 1; min-width: 0; }
.name, .details { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; text-align: left; }
.name { font-size: 15px; font-weight: 500; }
.details, small { color: var(--muted); font-size: 12px; }
small { margin-top: 12px; }
.bars { display: flex; align-items: flex-end; gap: 2px; height: 16px; forced-color-adjust: none; }
i { width: 4px; height: 100%; border-radius: 1px; background: var(--line); }
i:nth-child(1) { height: 25%; }
i:nth-child(2) { height: 50%; }
i:nth-child(3) { height: 75%; }
i.lit { background: var(--accent); }
.notice { display: grid; place-content: center; gap: 4px; padding: 0 32px; text-align: center; color: var(--muted); pointer-events: none; }
.notice > * { pointer-events: auto; }
strong { color: var(--text); font-size: 15px; font-weight: 600; }
.problem strong { color: var(--danger); }
footer { display: flex; align-items: center; justify-content: flex-end; gap: 8px; padding: 16px 20px; }
.status { display: flex; flex: 1; align-items: center; gap: 8px; color: var(--muted); font-size: 13px; }
.status:not(:empty)::before {
  content: ''; flex: none; width: 10px; height: 10px; border: 2px solid var(--line); border-radius: 50%;
  border-top-color: var(--accent); animation: spin 1s linear infinite;
}
@keyframes spin { to { transform: rotate(1turn); } }
button {
  flex: none; min-width: 88px; height: 38px; padding: 0 16px; border: 1px solid var(--line); border-radius: 10px;
  background: none; color: inherit; font: inherit; font-weight: 600; cursor: pointer;
}
button.primary { border-color: transparent; background: var(--accent); color: var(--on-accent); }
button:disabled, [aria-disabled=true] { opacity: .4; cursor: default; }
button:focus-visible, input:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
@media (pointer: coarse) { button { height: 44px; } }
@media (max-width: 480px) { dialog { margin-bottom: max(12px, env(safe-area-inset-bottom)); } }
@media (prefers-reduced-motion: reduce) { .status:not(:empty)::before { animation: none; } }
@media (prefers-color-scheme: dark) {
  dialog {
    --surface: #1e2128; --text: #eceef2; --muted: #a2aab8; --line: #3a404c; --hover: #292d36;
    --accent: #8ab4ff; --on-accent: #0c1a33; --danger: #ffb4ab;
  }
}`;
