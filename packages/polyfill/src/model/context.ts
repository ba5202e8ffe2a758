// What the specification asks of the calling document. Outside a page there is nothing to ask.
import { checkAttached, Refusal } from '../idl/operation.ts';
import { isAllowedByPolicy } from './frame-policy.ts';

export const isPage = typeof document === 'object';

export function checkDocument(): void {
  checkAttached();
  if (isPage && window === top && window.origin === 'null' && location.protocol !== 'file:') {
    throw new Refusal(
      'Access to the Web Bluetooth API is denied from contexts where the top-level document has an opaque origin.',
      'SecurityError',
    );
  }
}

export function checkPolicy(): void {
  checkDocument();
  if (!isAllowedByPolicy()) {
    throw new Refusal(
      'Access to the feature "bluetooth" is disallowed by permissions policy.',
      'SecurityError',
    );
  }
}

export function checkUserActivation(): void {
  // Older browsers cannot tell.
  if ((navigator.userActivation as UserActivation | undefined)?.isActive === false) {
    throw new Refusal('Must be handling a user gesture to show a permission request.', 'SecurityError');
  }
}
