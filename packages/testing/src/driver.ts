// The little of Playwright that is used, so that `gattway/testing` needs neither it nor its types.

export interface DrivenPage {
  on(event: 'close', listener: () => void): unknown;
  on(event: 'crash', listener: () => void): unknown;
  on(event: 'framedetached', listener: (frame: object) => void): unknown;
}

/** Where a call of a binding comes from. */
export interface Caller {
  page: DrivenPage;
  frame: object;
}

/** A Playwright `Page` or `BrowserContext`. */
export interface AttachTarget {
  addInitScript(script: { content: string }): Promise<unknown>;
  exposeBinding(name: string, callback: (caller: Caller, ...args: unknown[]) => unknown): Promise<unknown>;
}
