import { html, type TemplateResult } from 'lit';

const PLOT_POINTS = 60;
/** A young series is stretched over this many, so that it is not a sliver. */
const MIN_POINTS = 12;

export function extend(series: number[], value: number): number[] {
  return Number.isFinite(value) ? [...series, value].slice(-PLOT_POINTS) : series;
}

function trace(series: number[], low: number, high: number): string {
  const step = 100 / (Math.max(series.length, MIN_POINTS) - 1);
  return series
    .map((value, i) => `${(i * step).toFixed(1)},${(100 - (100 * (value - low)) / (high - low)).toFixed(1)}`)
    .join(' ');
}

/** The least and the greatest, at least `span` apart. */
function rangeOf(series: number[], span: number): [number, number] {
  const [low, high] = [Math.min(...series), Math.max(...series)];
  const margin = Math.ceil(Math.max(0, span - (high - low)) / 2) || (low === high ? 1 : 0);
  return [low - margin, high + margin];
}

export function plot(label: string, series: number[], unit = '', span = 0): TemplateResult {
  const [low, high] = rangeOf(series, span);
  const mark = (value: number): string => `${Number(value.toPrecision(6))} ${unit}`;
  return html`<figure class="plot">
    <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label=${label}>
      <path d="M0 0H100M0 50H100M0 100H100" />
      <polyline points=${trace(series, low, high)} />
    </svg>
    <figcaption><span>${mark(high)}</span><span>${mark(low)}</span></figcaption>
  </figure>`;
}
