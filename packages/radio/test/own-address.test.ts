import { expect, test } from 'vitest';
import { connect, open } from './support/helpers.ts';
import { Command, ScriptedController } from './support/scripted-controller.ts';

const OWN_ADDRESS_TYPE = 12;
const [PUBLIC, RANDOM] = [0, 1];

test.each([
  ['alone', false, true, PUBLIC],
  ['with a satellite', true, true, RANDOM],
  ['with a satellite, but refusing a random address', true, false, PUBLIC],
])('an adapter %s calls a new device under the right address', async (_, hasSatellite, accepts, type) => {
  const controller = new ScriptedController();
  if (accepts) controller.handlers[Command.setRandomAddress] = () => [0];
  const radio = await open(controller.open);
  if (hasSatellite) radio.members.addSatellite('shed');
  await connect(radio, controller.addDevice());
  const types = controller.sent(Command.connect).map((parameters) => parameters[OWN_ADDRESS_TYPE]);
  expect([types, controller.violations]).toEqual([[type], []]);
});
