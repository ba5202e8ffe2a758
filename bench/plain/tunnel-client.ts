import { createFacade } from './facade.ts';

const toBase64 = (bytes) => btoa(String.fromCharCode(...bytes));

function fromBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** The page's end of the plain tunnel. */
export async function openTunnel(url) {
  const socket = new WebSocket(url);
  const pending = new Map();
  let lastId = 0;
  const bluetooth = createFacade(
    (method, params) =>
      new Promise((resolve, reject) => {
        pending.set(++lastId, { resolve, reject });
        socket.send(
          JSON.stringify({ id: lastId, method, ...params, value: params.value && toBase64(params.value) }),
        );
      }),
  );
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    message.value &&= fromBase64(message.value);
    if (message.event) return bluetooth.receive(message);
    const { resolve, reject } = pending.get(message.id);
    pending.delete(message.id);
    if (message.error) reject(new Error(message.error));
    else resolve(message);
  };
  await new Promise((resolve, reject) => Object.assign(socket, { onopen: resolve, onerror: reject }));
  return bluetooth;
}
