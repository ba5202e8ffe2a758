/** By linear interpolation between the two nearest samples. */
export function quantile(samples, share) {
  const sorted = Float64Array.from(samples).sort();
  const position = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}

export const median = (samples) => quantile(samples, 0.5);

/** Half the range, as a share of the median. */
export const spread = (samples) => (Math.max(...samples) - Math.min(...samples)) / 2 / median(samples);

/** Milliseconds on a clock that all the processes of one machine share. */
export const wallClock = () => performance.timeOrigin + performance.now();
