import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseInitPacket } from '../src/catalog/dfu-init-packet.ts';
import { dfuInitPacket, secureDfuTarget } from '../src/index.ts';
import { le16, startConnected } from './raw-host.ts';

const firmware = Buffer.from(Array.from({ length: 5000 }, (_, i) => (i * 7) % 251));

async function startUpload() {
  const images = [];
  const target = secureDfuTarget({ onImage: (image) => images.push(image), restartDelay: 5 });
  const { host, device, link } = await startConnected(target, { aclBuffers: 255 });
  const [point, packet] = [1, 2].map((id) =>
    device.characteristic(`8ec9000${id}-f315-4f60-9fb8-838830daea50`),
  );
  await host.subscribe(link, point);
  const control = async (...request) => {
    await host.write(link, point, request);
    return (await host.notification(link)).subarray(2);
  };
  const sendObject = async (type, data) => {
    await control(1, type, ...le16(data.length), 0, 0);
    for (let i = 0; i < data.length; i += 20)
      host.send(link, [0x52, ...le16(packet.handle), ...data.subarray(i, i + 20)]);
    return control(3);
  };
  const upload = async (init, image) => {
    await sendObject(1, init);
    let result = await control(4);
    for (let offset = 0; offset < image.length && result[0] === 1; offset += 4096) {
      await sendObject(2, image.subarray(offset, offset + 4096));
      result = await control(4);
    }
    return [...result];
  };
  return { device, images, control, sendObject, upload };
}

test('a whole image is installed, and the target then ends the link', async () => {
  const { device, images, upload } = await startUpload();
  expect(await upload(dfuInitPacket(firmware), firmware)).toEqual([1]);
  expect(images).toEqual([firmware]);
  await expect.poll(() => device.connected).toBe(false);
});

test('an image that differs by one byte fails verification', async () => {
  const { images, upload } = await startUpload();
  const damaged = Buffer.from(firmware).fill(0xff, 4500, 4501);
  expect(await upload(dfuInitPacket(firmware), damaged)).toEqual([0x0b, 0x0c]);
  expect(images).toEqual([]);
});

test('a signed init packet with a SHA-256 is understood', async () => {
  const { images, upload } = await startUpload();
  const nest = (tag, content) => [tag, content.length, ...content];
  const hash = [0x08, 3, ...nest(0x12, createHash('sha256').update(firmware).digest().reverse())];
  const command = [0x08, 1, ...nest(0x12, [0x38, 0x88, 0x27, ...nest(0x42, hash)])];
  expect(await upload(Buffer.from(nest(0x12, nest(0x0a, command))), firmware)).toEqual([1]);
  expect(images).toEqual([firmware]);
});

test('the target reports the running CRC, and an object sent again replaces the unexecuted one', async () => {
  const { control, sendObject } = await startUpload();
  await sendObject(1, dfuInitPacket(firmware));
  await control(4);
  await sendObject(2, Buffer.alloc(4096));
  const first = firmware.subarray(0, 4096);
  const checksum = await sendObject(2, first);
  expect([checksum.readUInt32LE(1), checksum.readUInt32LE(5)]).toEqual([4096, crc32(first)]);
});

test('data is refused without a valid init packet', async () => {
  const { control, upload } = await startUpload();
  expect(await upload(Buffer.from('nonsense'), firmware)).toEqual([0x0b, 0x04]);
  expect([...(await control(1, 2, 16, 0, 0, 0))]).toEqual([0x08]);
});

test('no init packet makes the parser throw', () => {
  const valid = dfuInitPacket(firmware);
  const damaged = fc.tuple(fc.nat(valid.length - 1), fc.nat(255)).map(([at, byte]) => valid.with(at, byte));
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ maxLength: 256 }), damaged), (packet) => {
      expect(() => parseInitPacket(Buffer.from(packet))).not.toThrow();
    }),
    { seed: 1 },
  );
});
