/** An event on the window that has the browser extension take its `navigator.bluetooth` out of this page. */
export const WITHDRAW = 'gattway:withdraw';
