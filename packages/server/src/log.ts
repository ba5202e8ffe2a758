import type { Logger } from '@gattway/gateway';

export const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };
