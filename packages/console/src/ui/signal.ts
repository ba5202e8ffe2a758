import { html, type TemplateResult } from 'lit';
import { signalBars } from '../values/signal.ts';

export function signalMeter(rssi: number): TemplateResult {
  return html`<span class="signal"
    ><span class="bars" data-bars=${signalBars(rssi)}></span>${rssi} dBm</span
  >`;
}
