import { pinSchemas, satelliteSchemas } from '@gattway/accounts';
import { CURSORS } from '@gattway/accounts/cursors';
import * as v from 'valibot';
import { OPERATOR, route, type Route } from './route.ts';

export const RADIO_ROUTES: Route[] = [
  route({
    id: 'listSatellites',
    summary: "List this gateway's satellites",
    method: 'GET',
    path: '/v1/satellites',
    roles: OPERATOR,
    input: satelliteSchemas.list,
    result: v.array(satelliteSchemas.result),
    cursor: CURSORS.satellites,
    run: (admin, input) => admin.satellites.list(input),
  }),
  route({
    id: 'addSatellite',
    summary: 'Add a satellite to this gateway. Its key is shown this once',
    method: 'POST',
    path: '/v1/satellites',
    roles: OPERATOR,
    input: satelliteSchemas.add,
    result: satelliteSchemas.added,
    run: (admin, input) => admin.satellites.add(input),
  }),
  route({
    id: 'deleteSatellite',
    summary: 'Delete a satellite with its key and pins, and end its links',
    method: 'DELETE',
    path: '/v1/satellites/:satellite',
    roles: OPERATOR,
    input: satelliteSchemas.one,
    run: (admin, input) => admin.satellites.delete(input),
  }),
  route({
    id: 'listPins',
    summary: 'List the devices that are pinned to a radio',
    method: 'GET',
    path: '/v1/gateways/:gateway/pins',
    roles: OPERATOR,
    input: pinSchemas.list,
    result: v.array(pinSchemas.result),
    cursor: CURSORS.devices,
    run: (admin, input) => admin.pins.list(input),
  }),
  route({
    id: 'pinDevice',
    summary: 'Have a device connect only through one radio, from its next connection on',
    method: 'PUT',
    path: '/v1/gateways/:gateway/pins/:address',
    roles: OPERATOR,
    input: pinSchemas.set,
    result: pinSchemas.result,
    run: (admin, input) => admin.pins.set(input),
  }),
  route({
    id: 'unpinDevice',
    summary: 'Let a device connect through any radio again',
    method: 'DELETE',
    path: '/v1/gateways/:gateway/pins/:address',
    roles: OPERATOR,
    input: pinSchemas.one,
    run: (admin, input) => admin.pins.delete(input),
  }),
];
