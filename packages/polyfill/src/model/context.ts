// What the specification asks of the calling document. Outside a page there is nothing to ask.
import { checkAttached, Refusal } from '../idl/operation.ts';

interface FeaturePolicy {
  features(): string[];
  allowsFeature(feature: string): boolean;
}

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

/** A frame cannot read its own `allow` attribute, so it is admitted unless the browser says otherwise. */
export function isAllowedByPolicy(): boolean {
  const policy = isPage ? (document as { featurePolicy?: FeaturePolicy }).featurePolicy : undefined;
  return !policy?.features().includes('bluetooth') || policy.allowsFeature('bluetooth');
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
