import { canonicalUuid, Property } from '@gattway/protocol';
import { AttError } from '@gattway/simulator';
import { expect, test } from 'vitest';
import { hexOf, pattern } from '../support/helpers.ts';
import { characteristicsOf, gadget, refuseSlowly, SERVICE, VALUE } from './rig.ts';

const refuse = (code) => () => {
  throw new AttError(code);
};

export function gattContract({ linked }) {
  test('services that share a UUID are all listed, in handle order', async () => {
    const battery = (level) => ({ uuid: 0x180f, characteristics: [{ uuid: 0x2a19, value: [level] }] });
    const { link, services } = await linked({ services: [battery(11), battery(22)] });
    const levels = await Promise.all(
      characteristicsOf(services, 0x2a19).map(({ handle }) => link.read(handle)),
    );
    expect(levels.map(([level]) => level)).toEqual([11, 22]);
  });

  test('included services, descriptors and extended properties are found', async () => {
    const LONG = '6e400001-b5a3-f393-e0a9-e50e24dcca9e';
    const inner = { uuid: 0x00a1, secondary: true, characteristics: [{ uuid: LONG, value: [7] }] };
    const middle = {
      uuid: LONG,
      secondary: true,
      includes: [inner],
      characteristics: [{ uuid: 0xff02, value: [0] }],
    };
    const characteristic = {
      uuid: VALUE,
      properties: ['write', 'reliableWrite'],
      descriptors: [{ uuid: 0x2901, value: 'Label' }],
    };
    const definition = {
      services: [{ uuid: SERVICE, includes: [middle], characteristics: [characteristic] }],
    };
    const { link, services, characteristic: found } = await linked(definition);
    const included = ({ includes }) => services.find(({ handle }) => handle === includes[0]);
    const outer = services.find(({ uuid }) => uuid === canonicalUuid(SERVICE));
    expect(included(outer)).toMatchObject({ uuid: LONG, primary: false });
    expect(included(included(outer))).toMatchObject({
      uuid: canonicalUuid(0x00a1),
      characteristics: [{ uuid: LONG, properties: Property.read }],
    });
    expect(found.properties).toBe(Property.write | Property.extendedProperties | Property.reliableWrite);
    const label = found.descriptors.find(({ uuid }) => uuid === canonicalUuid(0x2901));
    expect(Buffer.from(await link.read(label.handle)).toString()).toBe('Label');
  });

  test('a read is not mistaken for a notification of the same value', async () => {
    const { link, characteristic, handle, remote, of } = await linked();
    await link.subscribe(characteristic);
    expect(hexOf(await link.read(handle))).toBe('2a');
    for (const value of [42, 42, 43]) await remote.notify([value]);
    await expect.poll(() => of('value').map(([, value]) => value)).toEqual(['2a', '2a', '2b']);
  });

  test('a refused read or write carries its ATT code', async () => {
    const { link, handle } = await linked(gadget({ onRead: refuse(0x80), onWrite: refuse(0x81) }));
    await expect(link.read(handle)).rejects.toMatchObject({ reason: 'AttError', att: 0x80 });
    for (const length of [1, 512]) {
      const write = link.write(handle, pattern(length), 'with-response');
      await expect(write).rejects.toMatchObject({ reason: 'AttError', att: 0x81 });
    }
  });

  test.each([23, 185, 517])('values of every critical length cross whole at an MTU of %i', async (mtu) => {
    const { link, handle, remote } = await linked(gadget({}, { mtu }));
    expect(link.mtu).toBe(mtu);
    const lengths = [0, mtu - 3, mtu - 2, mtu - 1, mtu, 2 * (mtu - 1), 512].filter((length) => length <= 512);
    for (const length of lengths) {
      await link.write(handle, pattern(length), 'with-response');
      expect(hexOf(remote.value)).toBe(hexOf(pattern(length)));
      expect(await link.read(handle)).toEqual(pattern(length));
    }
  });

  test('a write that cannot fit is refused', async () => {
    const { link, handle, remote } = await linked(gadget({}, { mtu: 23 }));
    const tooLong = { reason: 'ValueTooLong' };
    await expect(link.write(handle, pattern(21), 'without-response')).rejects.toMatchObject(tooLong);
    await expect(link.write(handle, pattern(513), 'with-response')).rejects.toMatchObject(tooLong);
    await link.write(handle, pattern(20), 'without-response');
    await expect.poll(() => remote.writes.map(({ length }) => length)).toEqual([20]);
  });

  test('commands and requests made all at once arrive in order', async () => {
    const { link, handle, remote } = await linked();
    const values = Array.from({ length: 200 }, (_, index) => Uint8Array.of(index, ...pattern(index)));
    const mode = (index) => (index % 50 === 49 ? 'with-response' : 'without-response');
    await Promise.all(values.map((value, index) => link.write(handle, value, mode(index))));
    expect(remote.writes.map(hexOf)).toEqual(values.map(hexOf));
  });

  test.each(['notify', 'indicate'])('values that a device sends by %s arrive in order', async (kind) => {
    const { link, characteristic, handle, remote, of } = await linked(gadget({ properties: [kind] }));
    await link.subscribe(characteristic);
    const values = Array.from({ length: 30 }, (_, index) => pattern(index * 8));
    await Promise.all(values.map((value) => remote[kind](value)));
    await expect.poll(() => of('value')).toEqual(values.map((value) => [handle, hexOf(value)]));
    await link.unsubscribe(characteristic);
    expect(remote.subscribed).toBe(false);
  });

  test('Service Changed is reported even after an unsubscribe, and discovery finds the change', async () => {
    const { link, device, services, of } = await linked();
    await link.unsubscribe(characteristicsOf(services, 0x2a05)[0]);
    device.addService({ uuid: 0x180f, characteristics: [{ uuid: 0x2a19, value: [5] }] });
    await expect.poll(() => of('servicesChanged')).toHaveLength(1);
    const [level] = characteristicsOf(await link.discover(), 0x2a19);
    expect(hexOf(await link.read(level.handle))).toBe('05');
  });

  test('a value that needs encryption is read after Just Works pairing', async () => {
    const { link, handle, device } = await linked(gadget({ security: 'encrypted' }));
    refuseSlowly(device);
    expect(device.link.encrypted).toBe(false);
    expect(hexOf(await link.read(handle))).toBe('2a');
    expect(device.link.encrypted).toBe(true);
  });

  test('a Security Request is answered with encryption', async () => {
    const { device } = await linked();
    device.requestSecurity();
    await expect.poll(() => device.link.encrypted).toBe(true);
  });
}
