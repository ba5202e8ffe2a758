// `gattway/testing`
export type { AttachOptions } from './attach.ts';
export type { AttachTarget } from './driver.ts';
export { startTestGateway, type TestGateway, type TestGatewayOptions } from './test-gateway.ts';
