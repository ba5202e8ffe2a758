/** The weakest signal, in dBm, that earns each bar. */
export const BAR_THRESHOLDS = [-128, -80, -67, -55];
