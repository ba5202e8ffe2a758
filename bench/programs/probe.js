// Loaded into a server under measurement, to say what it uses.
process.on('message', ({ collect }) => {
  if (collect) globalThis.gc();
  const { user, system } = process.cpuUsage();
  process.send({ memory: process.memoryUsage(), cpuMs: (user + system) / 1000 });
});
process.channel.unref();
