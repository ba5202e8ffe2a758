import { BAR_THRESHOLDS } from '@gattway/polyfill/ui/signal';

/** From 0 to 4, as in the chooser. An element of class `bars` shows its `data-bars`. */
export function signalBars(rssi: number | undefined): number {
  return BAR_THRESHOLDS.filter((least) => (rssi ?? -Infinity) >= least).length;
}
